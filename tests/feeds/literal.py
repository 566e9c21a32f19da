"""The models trader by trader, as their rules are written, with no shortcut."""

import numpy as np


def quotes(random, price, decisions, model, offsets):
    noise = random.standard_normal(len(decisions))
    if (decisions > 0).any():
        offsets[1] = model.delta + (model.gamma_a * noise[decisions > 0]).min()
    if (decisions < 0).any():
        offsets[0] = -model.delta + (model.gamma_b * noise[decisions < 0]).max()
    return price + offsets[0], price + offsets[1]


def mrr(model, rounds, random):
    price, last = model.p0, random.choice([-1, 1])
    for _ in range(rounds):
        signal = last if random.random() < (1 + model.rho) / 2 else -last
        bid = price + model.theta * (-1 - model.rho * last) - model.phi
        yield bid, price + model.theta * (1 - model.rho * last) + model.phi, signal
        price += model.theta * (signal - model.rho * last) + model.sigma * random.standard_normal()
        last = signal


def decide(tables, scores, history):
    """Buyers less sellers, and each trader's decision. `tables` is [trader, strategy, history]."""
    advice = tables[:, :, history].astype(np.int64)
    decisions = advice[np.arange(len(advice)), scores.argmax(axis=1)]
    scores -= advice * decisions.sum()
    return decisions.sum(), decisions


def mg(model, rounds, random):
    agents, memory = model.agents, model.memory
    original = random.choice([-1, 1], (agents, model.strategies, 2**memory))
    tables, scores = original.copy(), np.zeros((agents, model.strategies), np.int64)
    past, weights = random.standard_normal(memory), 2 ** np.arange(memory)[::-1]
    price, offsets = model.p0, [-model.delta, model.delta]
    for _ in range(rounds):
        seen = (1 - model.zeta) * past + model.zeta * random.standard_normal(memory)
        history = weights @ (seen > 0)
        if model.adapt != "none":
            restores = random.random(agents) < model.f2
            tables[restores] = original[restores]
            omega = weights @ np.sign(past)
            chance, value = model.f1, np.sign(past[0])
            if model.adapt == "history":
                chance, value = model.alpha * abs(omega) / 2**memory, np.sign(omega)
            tables[random.random(agents) < chance, :, history] = value
        total, decisions = decide(tables, scores, history)
        demand = total / np.sqrt(agents)
        step = model.beta * (demand + model.psi * np.sign(past[0]))
        yield *quotes(random, price, decisions, model, offsets), np.sign(step)
        price, past = price + step, np.append(demand, past[:-1])


def vs(model, rounds, random):
    prices, offsets = [model.p0], [-model.delta, model.delta]
    for _ in range(rounds):
        price = prices[-1]
        chance = np.exp(-model.mu * abs(np.log(price / np.mean(prices[-model.tau :]))))
        decisions = (random.random(model.agents) < chance) * (
            random.integers(0, 2, model.agents) * 2 - 1
        )
        demand = decisions.sum() / model.agents
        yield *quotes(random, price, decisions, model, offsets), np.sign(demand)
        prices.append(price * (1 + demand) / (1 - demand))

"""The paper's claims about its models, each measured and judged from this run's trials."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from engine.estimators.price_histograms import PriceHistograms
from engine.estimators.traces import Traces
from engine.results.verdict import NEGLIGIBLE_C, NEGLIGIBLE_FALL
from engine.ticks import PRICE_SCALE, Floats
from tui.paper.experiments import (
    CONTROL_OF,
    DECIDING,
    FIXED,
    FLOW,
    HISTORY,
    LATEST,
    MEAN_FIELD,
    MRR,
    Experiment,
)
from tui.paper.rules import FAILS, HOLDS, Claim, Estimate, either, like_one_run, opposite

Experiments = Mapping[str, Experiment]

_PAPER_SIGMA_A = 0.44295
# A C counts as zero within half of the smallest C(1) that the paper's bias gives, 0.1.
_ZERO_C = 0.05
_SHORT_LAGS = np.arange(1, 11)
_BIASED = list(FIXED)[1:]
_ADAPTIVE = [*LATEST, *HISTORY]


def model_claims(runs: Experiments) -> Iterator[Claim]:
    for claims in (_mrr, _game, _adaptation, _central, _mean_field):
        yield from claims(runs)


def _side_by_side(columns: Iterable[Floats]) -> Estimate:
    return Estimate.of(*columns)


def _first_lag(runs: Experiments, names: Iterable[str]) -> Estimate:
    return _side_by_side(runs[name].curves("C")[:, 1] for name in names)


def _fall(runs: Experiments, names: Iterable[str], trials: int | None = None) -> Floats:
    """Per trial, the mean relative fall of R from lags 5-14 to lags 91-100.

    Fixed lags, since the highest of many noisy values stands above the last by chance alone.
    """
    falls = []
    for name in names:
        response = runs[name].curves("R")[:trials]
        early, late = response[:, 5:15].mean(axis=1), response[:, 91:].mean(axis=1)
        falls.append((early - late) / early.mean())
    return np.mean(falls, axis=0)


def _mrr(runs: Experiments) -> Iterator[Claim]:
    lags, line, printed, derived = _SHORT_LAGS, [], [], []
    for name, model in MRR.items():
        correlation, response, volatility = (
            runs[name].curves(curve)[:, lags] for curve in ("C", "R", "volatility")
        )
        theta, rho = model.theta, model.rho
        line.append(response / theta - (1 - correlation))
        growth = 1 + 2 * rho * (1 - rho ** (lags - 1)) / (1 - rho)
        printed.append((model.sigma**2 + theta**2 * (1 - rho) ** 2 * growth) / volatility - 1)
        derived.append(model.exact(lags)["volatility"] / volatility - 1)
    off = _side_by_side(line)
    yield Claim(
        "In the MRR model, R(l) = θ (1 - C(l))",
        f"Largest gap over four ρ and lags 1-10: {off.largest(100)} % of θ",
        "zero, within 5% of θ",
        off.zero(0.05),
        "the straight line of the MRR model",
    )
    off = _side_by_side(printed)
    yield Claim(
        "The MRR volatility is Σ² + θ² (1-ρ)² (1 + 2ρ (1-ρ^(l-1)) / (1-ρ))",
        f"Largest gap over four ρ and lags 1-10: {off.largest(100)} %. "
        f"For datui's formula: {_side_by_side(derived).largest(100)} %",
        "zero, within 5%",
        off.zero(0.05),
        "the formula for the MRR volatility",
    )


def _game(runs: Experiments) -> Iterator[Claim]:
    unbiased, agents = runs[next(iter(FIXED))], next(iter(FIXED.values())).agents
    sigma = np.sqrt([t.reading(Traces)["A"][0].variance / agents for t in unbiased.trials])
    yield Claim(
        f"σ_A = {_PAPER_SIGMA_A}",
        f"{Estimate.of(sigma).text()}; one game scatters by {sigma.std(ddof=1):.4f}",
        "like one run, within 10%",
        like_one_run(_PAPER_SIGMA_A, sigma, 0.1),
        "the value of σ_A",
    )
    variances = [t.reading(PriceHistograms).spreads.variance for t in unbiased.trials]
    spread = Estimate.of(np.sqrt(variances) / PRICE_SCALE)
    yield Claim(
        "The game's spread fluctuates",
        f"Standard deviation {spread.text()}",
        "positive; 0.0001 is negligible",
        spread.positive(1e-4),
        "the fluctuation of the game's spread",
    )
    beyond = Estimate.of(unbiased.curves("C")[:, 2:])
    yield Claim(
        "At ψ = 0, C(l) = 0 beyond lag 1",
        f"Largest C over lags 2-100: {beyond.largest()}",
        f"zero, within {_ZERO_C}",
        beyond.zero(_ZERO_C),
        "the unbiased game's lack of memory",
    )
    for cause, detail, names in (
        ("the bias ψ", " (with the sign of the price's move as signal)", _BIASED),
        ("the bias ψ", " (with sgn A as signal, as the text has it)", [FLOW]),
        ("adaptation", ", even at ψ = 0", _ADAPTIVE),
    ):
        first = _first_lag(runs, names)
        yield Claim(
            f"{cause[0].upper()}{cause[1:]} makes C(1) positive{detail}",
            f"C(1) = {first.text()} ({'; '.join(names)})",
            f"positive; {NEGLIGIBLE_C} is negligible",
            first.positive(NEGLIGIBLE_C),
            f"the effect of {cause} on C(1){detail}",
        )


def _adaptation(runs: Experiments) -> Iterator[Claim]:
    longer = _side_by_side(
        (runs[history].curves("C") - runs[latest].curves("C"))[:, 2:10].sum(1)
        for history, latest in zip(HISTORY, LATEST, strict=True)
    )
    yield Claim(
        "Adapting to the history lengthens the correlation",
        f"C(2) + ... + C(9), history less latest: {longer.text()} (f2 = 1; 0.9)",
        f"positive; {NEGLIGIBLE_C} is negligible",
        longer.positive(NEGLIGIBLE_C),
        "the longer memory that adapting to the history gives",
    )


def _central(runs: Experiments) -> Iterator[Claim]:
    """The falling leg of the λ, what adaptation does to it, and whether the spread causes it."""
    fixed, adaptive = (_fall(runs, names) for names in DECIDING)
    rule = f"positive; {NEGLIGIBLE_FALL:.0%} is negligible"
    for tables, samples in (("fixed", fixed), ("adaptive", adaptive)):
        fall = Estimate.of(samples)
        verdict, size = fall.positive(NEGLIGIBLE_FALL), f"{fall.text(100)}%"
        finding = _either_way(verdict, "draws a λ", "draws no λ", "may or may not draw a λ")
        yield Claim(
            f"With {tables} tables, R is not monotonic",
            f"Fall of R: {size}",
            rule,
            verdict,
            sentence=f"With {tables} tables the game {finding}: R falls by {size}.",
        )
    extra = Estimate.of(adaptive - fixed)
    verdict, size = extra.positive(NEGLIGIBLE_FALL), f"{extra.text(100)} points"
    finding = _either_way(
        verdict, "strengthens", "does not strengthen", "may or may not strengthen"
    )
    yield Claim(
        "Adaptive tables give a stronger λ than fixed ones",
        f"Extra fall of R: {size}",
        rule,
        verdict,
        sentence=f"Adaptation {finding} the λ: it adds {size} to the fall.",
    )
    constant = _fall(runs, CONTROL_OF.values())
    stochastic = _fall(runs, CONTROL_OF, len(constant))
    verdict = Estimate.of(stochastic - constant - NEGLIGIBLE_FALL).positive(0)
    sizes = (Estimate.of(one).text(100) for one in (stochastic, constant, stochastic - constant))
    falls = "R falls by {}% with it, and by {}% in the same games with a constant spread"
    falls, extra_fall = falls.format(next(sizes), next(sizes)), next(sizes)
    finding = _either_way(verdict, "causes", "does not cause", "may or may not cause")
    yield Claim(
        "The stochastic spread causes the λ",
        f"{falls}. Paired difference: {extra_fall} points",
        f"the difference less {100 * NEGLIGIBLE_FALL:g} points is positive",
        verdict,
        sentence=f"The stochastic spread {finding} the λ: {falls}.",
    )


def _either_way(verdict: str, holds: str, fails: str, undecided: str) -> str:
    return {HOLDS: holds, FAILS: fails}.get(verdict, undecided)


def _mean_field(runs: Experiments) -> Iterator[Claim]:
    first = _first_lag(runs, MEAN_FIELD)
    fall = _side_by_side(_fall(runs, [name]) for name in MEAN_FIELD)
    yield Claim(
        "The mean-field model gives no λ",
        f"C(1) = {first.text()}. Fall of R: {fall.text(100)} %",
        f"either leg is missing: C(1) is zero within {NEGLIGIBLE_C}, "
        f"or the fall is zero within {NEGLIGIBLE_FALL:.0%}",
        either([first.zero(NEGLIGIBLE_C), fall.zero(NEGLIGIBLE_FALL)]),
        "the lack of a λ in the mean-field model",
    )
    every = _side_by_side(runs[name].curves("C")[:, 1:] for name in MEAN_FIELD)
    yield Claim(
        "In the mean-field model, C(l) fluctuates with very large amplitudes",
        f"Largest C over lags 1-100: {every.largest()}",
        f"the opposite of: zero, within {_ZERO_C}",
        opposite(every.zero(_ZERO_C)),
        "the large fluctuations of C in the mean-field model",
    )

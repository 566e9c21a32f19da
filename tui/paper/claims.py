"""The paper's claims about its models, each measured and judged from this run's trials."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from engine.estimators.price_histograms import PriceHistograms
from engine.estimators.traces import Traces
from engine.ticks import PRICE_SCALE, Floats
from tui.paper.experiments import (
    DECIDING,
    FIXED,
    FLOW,
    HISTORY,
    LATEST,
    MEAN_FIELD,
    MRR,
    Experiment,
)
from tui.paper.rules import Claim, Estimate, either, like_one_run, opposite

Experiments = Mapping[str, Experiment]

_PAPER_SIGMA_A = 0.44295
# A C counts as zero within half of the smallest C(1) that the paper's bias gives, 0.1.
_ZERO_C = 0.05
_NEGLIGIBLE_C = 0.02
_NEGLIGIBLE_FALL = 0.02
_SHORT_LAGS = np.arange(1, 11)
_BIASED = list(FIXED)[1:]
_ADAPTIVE = [*LATEST, *HISTORY]


def model_claims(runs: Experiments) -> Iterator[Claim]:
    for claims in (_mrr, _game, _adaptation, central_claims, _mean_field):
        yield from claims(runs)


def _side_by_side(columns: Iterable[Floats]) -> Estimate:
    return Estimate.of(*columns)


def _first_lag(runs: Experiments, names: Iterable[str]) -> Estimate:
    return _side_by_side(runs[name].curves("C")[:, 1] for name in names)


def _fall(runs: Experiments, names: Iterable[str]) -> Floats:
    """Per trial, the mean relative fall of R from lags 5-14 to lags 91-100.

    Fixed lags, since the highest of many noisy values stands above the last by chance alone.
    """
    falls = []
    for name in names:
        response = runs[name].curves("R")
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
    )
    off = _side_by_side(printed)
    yield Claim(
        "The MRR volatility is Σ² + θ² (1-ρ)² (1 + 2ρ (1-ρ^(l-1)) / (1-ρ))",
        f"Largest gap over four ρ and lags 1-10: {off.largest(100)} %. "
        f"For datui's formula: {_side_by_side(derived).largest(100)} %",
        "zero, within 5%",
        off.zero(0.05),
    )


def _game(runs: Experiments) -> Iterator[Claim]:
    unbiased, agents = runs[next(iter(FIXED))], next(iter(FIXED.values())).agents
    sigma = np.sqrt([t.reading(Traces)["A"][0].variance / agents for t in unbiased.trials])
    yield Claim(
        f"σ_A = {_PAPER_SIGMA_A}",
        f"{Estimate.of(sigma).text()}; one game scatters by {sigma.std(ddof=1):.4f}",
        "like one run, within 10%",
        like_one_run(_PAPER_SIGMA_A, sigma, 0.1),
    )
    variances = [t.reading(PriceHistograms).spreads.variance for t in unbiased.trials]
    spread = Estimate.of(np.sqrt(variances) / PRICE_SCALE)
    yield Claim(
        "The game's spread fluctuates",
        f"Standard deviation {spread.text()}",
        "positive; 0.0001 is negligible",
        spread.positive(1e-4),
    )
    beyond = Estimate.of(unbiased.curves("C")[:, 2:])
    yield Claim(
        "At ψ = 0, C(l) = 0 beyond lag 1",
        f"Largest C over lags 2-100: {beyond.largest()}",
        f"zero, within {_ZERO_C}",
        beyond.zero(_ZERO_C),
    )
    for claim, names in (
        ("The bias ψ makes C(1) positive (with the sign of the price's move as signal)", _BIASED),
        ("The bias ψ makes C(1) positive (with sgn A as signal, as the text has it)", [FLOW]),
        ("Adaptation makes C(1) positive, even at ψ = 0", _ADAPTIVE),
    ):
        first = _first_lag(runs, names)
        measured = f"C(1) = {first.text()} ({'; '.join(names)})"
        rule = f"positive; {_NEGLIGIBLE_C} is negligible"
        yield Claim(claim, measured, rule, first.positive(_NEGLIGIBLE_C))


def _adaptation(runs: Experiments) -> Iterator[Claim]:
    longer = _side_by_side(
        (runs[history].curves("C") - runs[latest].curves("C"))[:, 2:10].sum(1)
        for history, latest in zip(HISTORY, LATEST, strict=True)
    )
    yield Claim(
        "Adapting to the history lengthens the correlation",
        f"C(2) + ... + C(9), history less latest: {longer.text()} (f2 = 1; 0.9)",
        f"positive; {_NEGLIGIBLE_C} is negligible",
        longer.positive(_NEGLIGIBLE_C),
    )


def central_claims(runs: Experiments) -> Iterator[Claim]:
    """The falling leg of the λ, and what adaptation does to it."""
    fixed, adaptive = (_fall(runs, names) for names in DECIDING)
    rule = f"positive; {_NEGLIGIBLE_FALL:.0%} is negligible"
    for claim, what, samples in (
        ("With fixed tables, R is not monotonic", "Fall of R", fixed),
        ("With adaptive tables, R is not monotonic", "Fall of R", adaptive),
        ("Adaptive tables give a stronger λ than fixed ones", "Extra fall of R", adaptive - fixed),
    ):
        fall = Estimate.of(samples)
        yield Claim(claim, f"{what}: {fall.text(100)} %", rule, fall.positive(_NEGLIGIBLE_FALL))


def _mean_field(runs: Experiments) -> Iterator[Claim]:
    first = _first_lag(runs, MEAN_FIELD)
    fall = _side_by_side(_fall(runs, [name]) for name in MEAN_FIELD)
    yield Claim(
        "The mean-field model gives no λ",
        f"C(1) = {first.text()}. Fall of R: {fall.text(100)} %",
        f"either leg is missing: C(1) is zero within {_NEGLIGIBLE_C}, "
        f"or the fall is zero within {_NEGLIGIBLE_FALL:.0%}",
        either([first.zero(_NEGLIGIBLE_C), fall.zero(_NEGLIGIBLE_FALL)]),
    )
    every = _side_by_side(runs[name].curves("C")[:, 1:] for name in MEAN_FIELD)
    yield Claim(
        "In the mean-field model, C(l) fluctuates with very large amplitudes",
        f"Largest C over lags 1-100: {every.largest()}",
        f"the opposite of: zero, within {_ZERO_C}",
        opposite(every.zero(_ZERO_C)),
    )

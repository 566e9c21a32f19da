"""The paper's claim that adaptive tables come nearer to a real market, judged by fitting both."""

import threading
from collections.abc import Callable

from engine.errors import InputError
from engine.fitting.fitting import FitOptions, Fitting
from engine.fitting.result import Fitted
from feeds.models.feed import LiveOptions, ModelFeed
from feeds.models.minority import MinorityGame
from feeds.models.minority_rounds import ADAPTATIONS
from tui.paper.data_claims import file_name
from tui.paper.experiments import Experiment
from tui.paper.rules import FAILS, HOLDS, UNDECIDED, Claim

# A gain of 10 is a likelihood ratio of 150. A large chi-squared is itself uncertain by about a
# quarter, since the weights come from 32 games.
_LEAST_GAIN, _LEAST_SHARE = 10, 0.25
_RULE = (
    f"holds if the better adaptive fit lowers χ² by over {_LEAST_GAIN} and by over "
    f"{_LEAST_SHARE:.0%}; does not hold if it does not lower it"
)


def better_fit(fixed: float, adaptive: float) -> str:
    """The verdict on two values of chi-squared, with equally many moments and parameters."""
    if adaptive >= fixed:
        return FAILS
    return HOLDS if fixed - adaptive > max(_LEAST_GAIN, _LEAST_SHARE * fixed) else UNDECIDED


def fit_claim(
    data: Experiment,
    seed: int,
    jobs: int | None,
    stop: threading.Event,
    report: Callable[[float | None, str], None],
) -> Claim:
    """All fits share the seed, so their games start from the same tables."""
    claim = f"{file_name(data.snapshot)}: adaptive tables fit better than fixed ones"
    fits: list[Fitted] = []
    for adapt in ADAPTATIONS:
        report(len(fits) / len(ADAPTATIONS), f"adapt {adapt}")
        model = ModelFeed(MinorityGame(adapt=adapt), LiveOptions(seed=seed))
        fitting = Fitting(data.recipe.feed(), model, data.recipe.settings, FitOptions(), jobs)
        try:
            fitted = fitting.run(stop, measured=data.trials[0], refit=False)
        except InputError as error:  # Too few ticks to fit are enough for the other claims.
            return Claim(claim, str(error), _RULE, UNDECIDED)
        assert fitted is not None
        fits.append(fitted)
    fixed, *adaptive = (fitted.chi2 for fitted in fits)
    each = "; ".join(
        f"{adapt} {fitted.chi2:,.1f}{' (rejected)' * fitted.rejected}"
        for adapt, fitted in zip(ADAPTATIONS, fits, strict=True)
    )
    measured = f"χ² on {fits[0].dof} degrees of freedom, by --adapt: {each}"
    return Claim(claim, measured, _RULE, better_fit(fixed, min(adaptive)))

"""The paper's simulations, at its own parameters."""

from dataclasses import dataclass, replace

import numpy as np

from engine.estimators.lags import Lags
from engine.results.snapshot import Snapshot
from engine.running.analysis import Measurement
from engine.settings import Settings
from engine.ticks import Floats
from feeds.models.base import Model
from feeds.models.feed import LiveOptions
from feeds.models.mean_field import MeanField
from feeds.models.minority import MinorityGame
from feeds.models.mrr import Mrr
from tui.recipe import Live, Recipe

MRR = {f"MRR, ρ = {rho}": Mrr(rho=rho) for rho in (-0.9, -0.1, 0.1, 0.5)}
FIXED = {f"ψ = {psi:g}": MinorityGame(psi=psi) for psi in (0, 0.05, 0.1)}
LATEST, HISTORY = (
    {f"{adapt}, f2 = {f2:g}": MinorityGame(psi=0, adapt=adapt, f2=f2) for f2 in (1, 0.9)}
    for adapt in ("latest", "history")
)
MEAN_FIELD = {
    f"μ = {mu}, τ = {tau}": MeanField(mu=mu, tau=tau)
    for mu, tau in ((100, 10_000), (10, 10_000), (100, 1000))
}
# Two more runs: the signal as the paper defines it, and the first rounds for the course of f3.
FLOW, OPENING = "ψ = 0.1, signal sgn A", "history, first 200 rounds"
# The games whose fall of R is compared, with fixed tables and with adaptive ones. With f2 = 0.9 a
# game takes longer and has the same curves.
DECIDING = (list(FIXED)[1:], [next(iter(games)) for games in (LATEST, HISTORY)])
# The control that the paper lacks: each of those games again, with a constant spread.
CONTROL_OF = {name: f"{name}, γ = 0" for names in DECIDING for name in names}
# The second follows from the power calculation in docs/paper.md.
TRIALS, DECIDING_TRIALS, CONTROL_TRIALS = 10, 300, 100


@dataclass(frozen=True)
class Experiment:
    recipe: Recipe
    snapshot: Snapshot
    trials: list[Measurement]

    def curves(self, name: str) -> Floats:
        """`C`, `R` or `volatility`: trials by lags."""
        return np.array([trial.reading(Lags).values[name] for trial in self.trials])


def recipes(seed: int, trials: int | None, ticks: int) -> dict[str, Live]:
    """All share the seed, so trial k has the same tables in every game, and games can be paired."""

    def recipe(model: Model, signal: str = "model", usual: int = TRIALS) -> Live:
        options, settings = LiveOptions(seed=seed, signal=signal), Settings(ticks=ticks)
        return Live(model=model, options=options, settings=settings, trials=trials or usual)

    models: dict[str, Model] = {**MRR, **FIXED, **LATEST, **HISTORY, **MEAN_FIELD}
    opening = recipe(next(iter(HISTORY.values()))).with_settings(ticks=200)
    usual = {name: DECIDING_TRIALS for names in DECIDING for name in names}
    for name, control in CONTROL_OF.items():
        models[control] = type(models[name]).of(
            models[name].values() | {"gamma_a": 0, "gamma_b": 0}
        )
        usual[control] = CONTROL_TRIALS
    return {
        name: recipe(model, usual=usual.get(name, TRIALS)) for name, model in models.items()
    } | {
        FLOW: recipe(MinorityGame(psi=0.1), "flow"),
        OPENING: replace(opening, trials=1),
    }

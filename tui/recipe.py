"""All that defines a run: enough to start it here or on a worker, and to print its command."""

from __future__ import annotations

import shlex
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Self

import sample_data
from engine.errors import UsageError, shell_line
from engine.feed import Feed
from engine.options import Options, Parameter, duration
from engine.results.csv_text import printable
from engine.results.destination import DEFAULT_ROOT
from engine.results.folder import folder_name
from engine.results.summary import Summary
from engine.running.run import Run, check_memory
from engine.settings import TRIALS, Settings
from feeds.files.feed import FileFeed
from feeds.files.options import ReadOptions

# A replay needs none of these, so they are imported where they are used.
if TYPE_CHECKING:
    from engine.many.pool import Case
    from feeds.models.base import Model
    from feeds.models.feed import LiveOptions, ModelFeed
    from feeds.recorder import Recorder

SAMPLE = Path(sample_data.__path__[0], "flicker.csv")
Values = dict[Parameter, Any]
# These have their own places on screen, and would crowd a label.
_SHOWN_APART = ("seed", "trials", "ticks", "window", "by")


def model_in_words(model: type[Model]) -> str:
    return f"Simulated. {(model.__doc__ or '').splitlines()[0]}"


def _values(options: Options) -> Values:
    return {parameter: getattr(options, parameter.name) for parameter in options.parameters()}


def _briefly(parameter: Parameter, value: Any) -> str:
    name = parameter.flag[2:]
    if parameter.kind is bool:
        return name
    if parameter.metavar == "PATH":
        return f"{name}={Path(value).name}"
    text = str(value).removesuffix(".0") if parameter.kind is float else value
    return f"{name}={text}{'s' * (parameter.convert is duration)}"


@dataclass(frozen=True, kw_only=True)
class Recipe(ABC):
    settings: Settings = field(default_factory=Settings)
    trials: int = 1
    follow: bool = False

    @abstractmethod
    def feed(self) -> Feed: ...

    @abstractmethod
    def words(self) -> list[str]:
        """The arguments of the command that makes this run."""

    @property
    @abstractmethod
    def name(self) -> str:
        """A name for the folder of its results."""

    @abstractmethod
    def editable(self) -> dict[str, Values]:
        """The parameters that the form on screen can change, with their values, by heading."""

    @abstractmethod
    def edited(self, values: Mapping[str, Any]) -> Self:
        """A copy with these values for the parameters of `editable`."""

    @abstractmethod
    def inspect(self, stop: Event, report: Callable[[float], None]) -> Iterator[str]:
        """Lines about the source. This may read all of it, and reports the share done."""

    def label(self, source_name: str | None) -> str:
        """The source's name, once it is known, and whatever about the run is not the default."""
        changes = [
            _briefly(parameter, value)
            for values in self.editable().values()
            for parameter, value in values.items()
            if value != parameter.default and parameter.name not in _SHOWN_APART
        ]
        return printable(" ".join([source_name or self.name, *changes]))

    @property
    def folder(self) -> Path:
        """Where to look first for another file."""
        return Path()

    def on_file(self, path: Path) -> Recipe:
        """A run of another source, estimated alike, so that the two can be compared."""
        return Replay(paths=(str(path),), settings=self._settings_for_others)

    def on_model(self, model: type[Model]) -> Recipe:
        return replace(Live.of(model, {}).seeded(), settings=self._settings_for_others)

    @property
    def _settings_for_others(self) -> Settings:
        return replace(self.settings, ticks=None, by=None)

    def has_same_ticks(self, other: Recipe) -> bool:
        same_source = replace(other, settings=self.settings) == self
        return same_source and other.settings.every == self.settings.every

    def try_out(self, stop: Event) -> None:
        """Raise whatever would end this run before its first tick."""
        feed = self.feed()
        check_memory(feed, self.settings, self.trials)
        if not feed.repeatable:
            raise UsageError("A pipe can be read only once. Name it on the command line.")
        if not (feed.endless or self.follow):  # A burn-in or a followed file may take hours.
            with Run(feed, replace(self.settings, ticks=1)) as run:
                while not (run.advance() or stop.is_set()):
                    pass

    def recorder(self, path: Path) -> Recorder:
        raise UsageError("Only a model's ticks can be recorded.")

    def bounded(self) -> Self:
        """A copy that ends by itself, for a run that nobody watches."""
        return self

    @property
    def reads_stdin(self) -> bool:
        return False

    def case(self, name: str) -> Case:
        from engine.many.pool import Case

        return Case(name, self.feed(), self.settings, self.trials)

    @property
    def default_out(self) -> Path:
        return DEFAULT_ROOT / self.name

    def command(self, *more: str) -> str:
        return printable(shell_line(["datui", *self.words(), *more]))

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=replace(self.settings, **changes))


@dataclass(frozen=True, kw_only=True)
class Replay(Recipe):
    paths: tuple[str, ...]
    reading: ReadOptions = field(default_factory=ReadOptions)
    is_demo: bool = False
    # Where the paths lead from, for a worker whose own folder is another.
    base: str = ""

    @classmethod
    def of(cls, paths: Sequence[str], given: Mapping[str, Any], **details: Any) -> Self:
        """From the values of flags, by their names."""
        settings, reading = Settings.pick(given), ReadOptions.pick(given)
        return cls(paths=tuple(paths), reading=reading, settings=settings, **details)

    def feed(self) -> FileFeed:
        return FileFeed(self.paths, self.reading, self.follow, base=self.base)

    def words(self) -> list[str]:
        start = ["demo"] if self.is_demo else ["replay", *self.paths]
        return [*start, *self.reading.flags(), *self.settings.flags()]

    @property
    def name(self) -> str:
        if self.is_demo or self.paths == ("-",):
            return "demo" if self.is_demo else "stdin"
        return folder_name(Path(self.paths[0]).absolute().name)

    @property
    def folder(self) -> Path:
        first = Path(self.paths[0]).parent
        return first if first.is_dir() and not self.is_demo else Path()

    def editable(self) -> dict[str, Values]:
        return {"Estimates": _values(self.settings), "Input": _values(self.reading)}

    def edited(self, values: Mapping[str, Any]) -> Self:
        reading = ReadOptions.pick(values)
        is_demo = self.is_demo and reading == self.reading  # `datui demo` has no flags for input.
        return replace(self, reading=reading, settings=Settings.pick(values), is_demo=is_demo)

    def inspect(self, stop: Event, report: Callable[[float], None]) -> Iterator[str]:
        from feeds.files.health import examine
        from feeds.files.health_report import report_lines

        feed = replace(self, follow=False).feed()
        if not feed.repeatable:
            yield "A pipe cannot be read again. Save it to a file, and run datui inspect on that."
            return
        health = examine(feed, stop, lambda share, _: report(share or 0))
        yield from report_lines(feed, health)
        if health.failure:
            raise health.failure

    @property
    def reads_stdin(self) -> bool:
        return "-" in (*self.paths, self.reading.trades)


@dataclass(frozen=True, kw_only=True)
class Live(Recipe):
    model: Model
    options: LiveOptions

    @classmethod
    def of(cls, model: type[Model], given: Mapping[str, Any]) -> Self:
        """From the values of flags, by their names."""
        from feeds.models.feed import LiveOptions

        return cls(
            model=model.pick(given),
            options=LiveOptions.pick(given),
            settings=Settings.pick(given),
            trials=TRIALS.parse(given.get("trials")),
        )

    def feed(self) -> ModelFeed:
        from feeds.models.feed import ModelFeed

        return ModelFeed(self.model, self.options)

    def words(self) -> list[str]:
        trials = ["--trials", str(self.trials)] if self.trials > 1 else []
        flags = [*self.model.flags(), *self.options.flags(), *trials, *self.settings.flags()]
        return ["live", self.model.name, *flags]

    @property
    def name(self) -> str:
        return self.model.name

    def editable(self) -> dict[str, Values]:
        run = _values(self.options) | {TRIALS: self.trials}
        return {"Model": _values(self.model), "Run": run, "Estimates": _values(self.settings)}

    def edited(self, values: Mapping[str, Any]) -> Self:
        return self.of(type(self.model), values).seeded()

    def seeded(self) -> Self:
        return replace(self, options=self.options.seeded())

    def inspect(self, stop: Event, report: Callable[[float], None]) -> Iterator[str]:
        yield model_in_words(type(self.model))
        yield self.command()

    def recorder(self, path: Path) -> Recorder:
        from feeds.recorder import Recorder

        if self.trials > 1:
            raise UsageError("--record saves one run. Leave out --trials; the run is their first.")
        ticks_only = replace(self, settings=Settings(ticks=self.settings.ticks))
        return Recorder(path, f"{ticks_only.command()} --record FILE", self.options.digits)

    def bounded(self) -> Self:
        return replace(self, settings=self.settings.bounded(endless=True))


def words_of(summary: Summary) -> list[str]:
    """The command that makes this result again, unquoted. Empty if its ticks came from Python."""
    from feeds.models import MODELS

    stored = summary.parameters
    given = {**stored, "from_": stored.get("from"), "seed": summary.seed}
    model = MODELS.get(summary.source if summary.from_model else stored.get("model", ""))
    if not (summary.complete or "model" in stored):
        given["ticks"] = summary.ticks
    if summary.from_model:
        return ["datui", *Live.of(model, given).words()] if model else []
    if not (paths := shlex.split(stored.get("paths") or "")):
        return []
    if given.get("signal") == ("trade" if given.get("trades") else "mid"):
        given["signal"] = None
    replay = Replay.of(paths, given)
    if not model:
        is_demo = paths == [str(SAMPLE)] and replay.reading == ReadOptions()
        return ["datui", *replace(replay, is_demo=is_demo).words()]
    fixed = {p.flag: stored.get(p.key) for p in model.parameters()}  # A free one has no value.
    fixed |= {"--seed": summary.seed, "--burn-in": stored.get("burn_in") or None}
    fixed["--trials"] = stored.get("fit_trials")
    flags = [word for flag, v in fixed.items() if v is not None for word in (flag, str(v))]
    return ["datui", "fit", model.name, *replay.words()[1:], *flags]

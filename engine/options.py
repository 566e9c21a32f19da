"""Settings declared once, with default, range and help.

Flags, the on-screen form, sweeps and the summary's `param_` columns all derive from these.
"""

import dataclasses
import difflib
import functools
import math
import re
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

import numpy as np

from engine.errors import UsageError

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One setting: what it accepts and what it means."""

    name: str
    kind: type
    default: Any
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    convert: Callable[[Any], Any] | None = None
    metavar: str | None = None

    @property
    def key(self) -> str:
        """The name, less the underscore that keeps `from_` clear of the keyword."""
        return self.name.rstrip("_")

    @property
    def flag(self) -> str:
        return "--" + self.key.replace("_", "-")

    @property
    def accepts(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is bool:
            return "true or false"
        noun = "a whole number" if self.kind is int else "a number"
        low, high = (f"{end:,.15g}" if end is not None else "" for end in (self.low, self.high))
        if low and high:
            return f"{noun} from {low} to {high}"
        return f"{noun} of at least {low}" if low else noun

    def parse(self, given: Any) -> Any:
        """The value that `given`, typed or passed from Python, stands for."""
        if given is None:
            return self.default
        if self.convert:
            try:
                return self.convert(given)
            except ValueError as error:
                raise UsageError(f"{self.flag} {given}: {error}.") from None
        if (value := self._value_of(given)) is None:
            shown = "nothing" if given == "" else given
            raise UsageError(f"{self.flag} must be {self.accepts}, not {shown}.")
        return value

    def _value_of(self, given: Any) -> Any:
        if self.kind is bool:
            return _SWITCH.get(str(given).strip().lower())
        if self.kind is str:
            return str(given) if not self.choices or given in self.choices else None
        value = _number(given, whole=self.kind is int)
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        return value if value is not None and low <= value <= high else None


def option(default: Any, help: str, **rules: Any) -> Any:
    """Declare a field of an `Options` class; `rules` are fields of `Parameter`."""
    return dataclasses.field(default=default, metadata={"help": help, **rules})


@dataclass(frozen=True)
class Options:
    """A group of settings that checks itself when made."""

    def __post_init__(self) -> None:
        for parameter in self.parameters():
            object.__setattr__(self, parameter.name, parameter.parse(getattr(self, parameter.name)))
        self.check()

    def check(self) -> None:
        """Raise `UsageError` for values that are at odds with each other."""

    @classmethod
    def parameters(cls) -> list[Parameter]:
        return list(_declared(cls))  # type: ignore[arg-type]  # A class is hashable.

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Build from named values, refusing a name that is not a setting."""
        names = [parameter.name for parameter in cls.parameters()]
        for name in given:
            if name not in names:
                close = difflib.get_close_matches(name, names, n=1)
                cure = f"Did you mean {close[0]}?" if close else f"Use one of {', '.join(names)}."
                raise UsageError(f"There is no setting called {name}. {cure}")
        return cls(**given)

    @classmethod
    def pick(cls, given: Mapping[str, Any]) -> Self:
        """Build from those of the named values that belong to this group."""
        return cls(**{p.name: given[p.name] for p in cls.parameters() if p.name in given})

    def values(self) -> dict[str, Any]:
        return {parameter.key: getattr(self, parameter.name) for parameter in self.parameters()}

    def flags(self) -> list[str]:
        """The command-line words for each value that differs from its default."""
        words: list[str] = []
        for parameter in self.parameters():
            value = getattr(self, parameter.name)
            if value != parameter.default:
                text = repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
                words += [parameter.flag] if parameter.kind is bool else [parameter.flag, text]
        return words


@functools.cache
def _declared(group: Any) -> tuple[Parameter, ...]:
    hints = typing.get_type_hints(group)
    # Of `int | None`, the int.
    kinds = {name: (*typing.get_args(hint), hint)[0] for name, hint in hints.items()}
    fields = dataclasses.fields(group)
    return tuple(Parameter(f.name, kinds[f.name], f.default, **f.metadata) for f in fields)


def duration(given: Any) -> float:
    """Seconds, from a number, a timedelta of any library, or text such as `30m`."""
    if isinstance(given, timedelta):
        given = given.total_seconds()
    elif isinstance(given, np.timedelta64):
        given = given / np.timedelta64(1, "s")
    match = re.fullmatch(r"([\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)", str(given).strip().lower())
    number = _number(match[1], whole=False) if match else None
    if not match or not number or (match[2] or "s") not in _SECONDS:
        raise ValueError("give a length of time such as 90s, 30m, 2h or 1d")
    seconds = float(number * _SECONDS[match[2] or "s"])
    if not 1e-9 <= seconds <= 1e9:
        raise ValueError("give a length of time between a nanosecond and 30 years")
    return seconds


def _number(given: Any, whole: bool) -> float | None:
    if whole and re.fullmatch(r"\d{1,30}", str(given)):
        return int(given)  # A float would round a long seed.
    try:
        value = float(str(given))  # By way of text, so that True is no number.
    except ValueError:
        return None
    if not math.isfinite(value) or (whole and not value.is_integer()):
        return None
    return int(value) if whole else value

"""The feeds for notebooks. Options are named as the flags are, with `from_` for `--from`."""

import os
from collections.abc import Iterable
from typing import Any

from engine.errors import UsageError
from engine.feed import Feed
from feeds.files.feed import FileFeed, FrameFeed
from feeds.files.options import ReadOptions

PathLike = str | os.PathLike[str]


def read(paths: PathLike | Iterable[PathLike], **options: Any) -> Feed:
    """The ticks of a file, a folder, a pattern, or a list of those.

    With `trades`, one more file, folder or pattern, a tick is a signed order and its quote.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise UsageError("The list of paths is empty. Give at least one.")
    if not isinstance(options.get("trades"), str | os.PathLike | None):
        raise UsageError(
            "Give trades as one file, folder or pattern. For DataFrames, use feeds.from_frame."
        )
    return FileFeed([os.fspath(path) for path in given], ReadOptions.of(options))


def from_frame(frame: Any, trades: Any = None, **options: Any) -> Feed:
    """The ticks of a table in memory, whose columns are found as a file's are; and so for `trades`.

    A table is a DataFrame of pandas or polars, an Arrow table, a dict of arrays, or a structured
    array such as the MetaTrader5 package returns.
    """
    from feeds.files.parse.frames import as_table

    chosen = ReadOptions.of({**options, "trades": None if trades is None else "DataFrame"})
    return FrameFeed(as_table(frame), chosen, None if trades is None else as_table(trades))


def simulate(model: str, **parameters: Any) -> Feed:
    """The ticks of the model `mg`, `mrr`, `vs` or `flicker`. Without `seed`, one is drawn."""
    from feeds.models import MODELS
    from feeds.models.feed import LiveOptions, ModelFeed

    if model not in MODELS:
        raise UsageError(f"There is no model {model}. Use one of {', '.join(MODELS)}.")
    live = {parameter.name for parameter in LiveOptions.parameters()}
    own = {name: value for name, value in parameters.items() if name not in live}
    held = [name for name, value in own.items() if value is not None]
    return ModelFeed(MODELS[model].of(own), LiveOptions.pick(parameters), held=held)

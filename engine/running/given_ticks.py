"""Ticks as Python hands them over, checked and turned into the engine's whole numbers."""

import bisect
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.ticks import EPOCH, MAX_PRICE, PRICE_SCALE, SECOND, Batch, Floats, Ints, scaled_prices

NUMBERS = (float, int, np.floating, np.integer, Decimal)
NANOSECONDS = np.dtype("datetime64[ns]")
# A time, a bid, an ask and a sign. A time or a sign that is not given is 0.
Tick = tuple[int, float, float, int]
_LOWEST, _HIGHEST = 1 / PRICE_SCALE, MAX_PRICE / PRICE_SCALE
# A count since 1970 is taken as seconds, then as milliseconds and so on, from these sizes up.
_COUNT_SIZES, _COUNT_UNITS = (1e11, 1e14, 1e17), (SECOND, 10**6, 10**3, 1)
_LATEST, _MICROSECOND = 9e18, timedelta(microseconds=1)


def one_tick(bid: Any, ask: Any, time: Any, sign: Any) -> Tick:
    """Plain Python, since NumPy takes far longer over a single value."""
    are_numbers = isinstance(ask, NUMBERS) and (sign is None or isinstance(sign, NUMBERS))
    if not are_numbers or bool in (type(bid), type(ask), type(sign)):
        raise InputError("Give the bid, the ask and any sign as numbers, or all as arrays.")
    if not (isinstance(bid, float) and isinstance(ask, float)):
        bid, ask = float(str(bid)), float(str(ask))  # By way of text, a float32 keeps its decimals.
    if not _LOWEST <= bid <= ask <= _HIGHEST:
        raise InputError(
            f"Bid {bid} and ask {ask} are not a quote: both must be prices above zero, and the "
            "ask must not be below the bid."
        )
    if sign is not None and sign not in (-1, 0, 1):
        raise InputError(f"A sign must be 1 for buying, -1 for selling or 0, not {sign}.")
    return 0 if time is None else _nanoseconds(time), bid, ask, int(sign or 0)


def batch_of_arrays(bid: Any, ask: Any, time: Any, sign: Any) -> Batch:
    bids, asks = _floats(bid, "bids"), _floats(ask, "asks")
    signs = np.zeros(bids.shape) if sign is None else _floats(sign, "signs")
    times = np.zeros(bids.shape, np.int64) if time is None else np.asarray(time)
    if bids.ndim != 1 or any(column.shape != bids.shape for column in (asks, signs, times)):
        raise InputError(
            "Give bid, ask, time and sign as arrays of one length, or all as one tick."
        )
    is_sound = (bids >= _LOWEST) & (bids <= asks) & (asks <= _HIGHEST) & np.isin(signs, (-1, 0, 1))
    for index in np.flatnonzero(~is_sound)[:1]:
        try:
            one_tick(bids[index], asks[index], None, signs[index])
        except InputError as error:
            raise InputError(f"At index {index}: {error}") from None
    signal = None if sign is None else signs.astype(np.int8)
    return Batch(_all_nanoseconds(times), scaled_prices(bids), scaled_prices(asks), signal)


def _floats(given: Any, name: str) -> Floats:
    try:
        values = np.asarray(given)
        if values.dtype.kind in "fiuO":
            return (values.astype(str) if values.dtype == np.float32 else values).astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"The {name} must be numbers.")


def _all_nanoseconds(times: np.ndarray[Any, Any]) -> Ints:
    if len(times) and times.dtype.kind in "iM":
        ends = [_nanoseconds(end) for end in (times.min(), times.max())]
        if times.dtype.kind == "M":
            return times.astype(NANOSECONDS).view(np.int64)
        if ends[0] >= 0:
            units = np.take(_COUNT_UNITS, np.searchsorted(_COUNT_SIZES, times, "right"))
            return times.astype(np.int64) * units
    return np.array([_nanoseconds(time) for time in times.tolist()], np.int64)


def _nanoseconds(given: Any) -> int:
    """A time with a zone counts in UTC. A float's last digits are noise, and are rounded away."""
    try:
        time: Any = given.item() if isinstance(given, np.generic) else given
        time = datetime.fromisoformat(time) if isinstance(time, str) else time
        if isinstance(given, np.datetime64) and given.dtype == NANOSECONDS:
            found: Any = time
        elif isinstance(time, NUMBERS):
            unit = _COUNT_UNITS[bisect.bisect(_COUNT_SIZES, time)]
            whole = int(time)
            found = whole * unit + round(float(time - whole) * unit / 1000) * 1000
        elif hasattr(time, "value"):  # That of pandas has nanoseconds.
            found = time.value
        else:
            found = (time - (EPOCH.replace(tzinfo=UTC) if time.tzinfo else EPOCH)) // _MICROSECOND
            found *= 1000
        if abs(found) < _LATEST:
            return int(found)
    except (AttributeError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{given!r} is not a time. Give a datetime, ISO text, or the seconds, milliseconds, "
        "microseconds or nanoseconds since 1970."
    )

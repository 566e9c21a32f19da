"""The estimators that run on every feed."""

from typing import Any

from engine.estimators.base import Estimator
from engine.estimators.classes import Classes
from engine.estimators.lags import FirstLags, Lags
from engine.estimators.price_histograms import PriceHistograms
from engine.estimators.tape import Tape
from engine.estimators.timeline import Timeline
from engine.estimators.traces import Traces
from engine.estimators.waiting import Waiting
from engine.estimators.zigzag import Zigzag

ESTIMATORS: list[type[Estimator[Any]]] = [
    Lags,
    FirstLags,
    Zigzag,
    PriceHistograms,
    Waiting,
    Tape,
    Timeline,
    Classes,
    Traces,
]

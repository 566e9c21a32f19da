"""Simulated markets."""

from feeds.models.base import Model
from feeds.models.flicker import Flicker
from feeds.models.mean_field import MeanField
from feeds.models.minority import MinorityGame
from feeds.models.mrr import Mrr

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (MinorityGame, Mrr, MeanField, Flicker)
}

"""A viewer's seasons, and the contract of an episode predictor."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol


@dataclass(frozen=True)
class Season:
    show: str
    number: int
    episodes: int  # in the season
    views: tuple[datetime, ...]  # when each distinct episode was first watched, in order

    @property
    def watched(self) -> int:
        return len(self.views)

    def label(self) -> str:
        return f"{self.show}, season {self.number}"


class EpisodePredictor(Protocol):
    name: str

    def predict(self, history: Sequence[Season], season: Season) -> float: ...

"""A viewer's seasons, and the contract of an episode predictor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from advisor.errors import AdvisorError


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


def predicted_episodes(predictor: EpisodePredictor, history: Sequence[Season], season: Season) -> float:
    """The predictor's answer, checked, and kept between what is watched already and the season's length."""
    try:
        value = float(predictor.predict(history, season))
        if not 0 <= value < math.inf:
            raise ValueError(f"the answer {value}")
    except Exception as error:
        raise AdvisorError(
            f"the predictor {predictor.name} failed with {error!r}",
            "Make it return a finite number of episodes.",
        ) from error
    return min(max(value, season.watched), season.episodes)

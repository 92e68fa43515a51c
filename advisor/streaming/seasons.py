"""A viewer's seasons, and the contract of an episode predictor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from advisor.errors import AdvisorError


@dataclass(frozen=True)
class Season:
    """One season of a show, as far as the viewer has got with it."""

    show: str
    number: int
    episodes: int  # in the season
    views: tuple[datetime, ...]  # when each distinct episode was first watched, in order
    skipped: int = 0  # episodes that the viewer is past, and that the log lacks

    @property
    def watched(self) -> int:
        return len(self.views)

    @property
    def most_watched(self) -> int:
        """How many will have been watched if the viewer goes on to the end: the paper's horizon."""
        return self.episodes - self.skipped

    @property
    def is_finished(self) -> bool:
        return self.watched >= self.most_watched

    def label(self) -> str:
        return f"{self.show}, season {self.number}"


class EpisodePredictor(Protocol):
    """Says how many episodes of `season` will be watched in all, from the seasons that have ended."""

    name: str

    def predict(self, history: Sequence[Season], season: Season) -> float: ...


def predicted_episodes(predictor: EpisodePredictor, history: Sequence[Season], season: Season) -> float:
    """The predictor's answer, checked, and kept between what is watched already and what can be."""
    try:
        value = float(predictor.predict(history, season))
        if not 0 <= value < math.inf:
            raise ValueError(f"the answer {value}")
    except Exception as error:
        raise AdvisorError(
            f"the predictor {predictor.name} failed with {error!r}",
            "Make it return a finite number of episodes.",
        ) from error
    return min(max(value, season.watched), season.most_watched)

"""The check that an episode predictor's author runs on it."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from advisor.errors import AdvisorError
from advisor.streaming.seasons import EpisodePredictor, Season, predicted_episodes


def check_episode_predictor(predictor: EpisodePredictor) -> list[str]:
    """Raise AdvisorError at the first breach of the contract. Otherwise, return the cases that passed."""
    views = tuple(datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days) for days in range(12))
    past = tuple(
        Season(show="Show", number=number, episodes=12, views=views[:watched])
        for number, watched in enumerate((12, 3, 12, 1, 8), 1)
    )
    season = Season(show="Show", number=6, episodes=12, views=())
    cases = {
        "no history": ((), season),
        "not begun": (past, season),
        "mid-season": (past, replace(season, views=views[:5])),
    }
    for name, case in cases.items():
        if predicted_episodes(predictor, *case) != predicted_episodes(predictor, *case):
            raise AdvisorError(
                f"the predictor {predictor.name} gave two answers for one history ({name})",
                "Seed any randomness.",
            )
    return list(cases)

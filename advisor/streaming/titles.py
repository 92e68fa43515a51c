"""Find shows and seasons from the structure of all titles together, in any language."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

_NUMBERED = re.compile(r"[^\d]{1,60}?(\d{1,4})[^\d\s]{0,3}|(\d{1,4})[^\d]{1,20}")
_EPISODE = re.compile(r"\((?:[^\W\d]+\.? ?(\d{1,3})[^\W\d]*|(\d{1,3})\.? ?[^\W\d]+)\)$")
#: So many titles that begin alike are a series, and not a film and its sequel.
SERIES_FROM = 3
#: "Episode 5", and its like in French, Spanish, Italian and Portuguese.
_ONLY_A_NUMBER = re.compile(r"[eé]pis[oó]di?[eo] (\d{1,4})", re.IGNORECASE)
#: No title is this long, and the patterns would be slow on text that is.
LONGEST_TITLE = 500


def episode_number(title: str) -> int | None:
    """The number in an episode's own title, such as "Pilot (Episode 1)" or "Episode 1"."""
    if found := _EPISODE.search(title):
        return int(found[1] or found[2])
    found = _ONLY_A_NUMBER.fullmatch(title)
    return int(found[1]) if found else None


@dataclass(frozen=True)
class Title:
    """A line of a Netflix export, in its parts."""

    show: str
    label: str  # what may name its season
    number: int | None  # in that label
    episode: str

    @property
    def position(self) -> int | None:
        """The number in brackets that ends the title, if any."""
        found = _EPISODE.search(self.episode)
        return int(found[1] or found[2]) if found else None

    def unlabelled(self) -> "Title":
        """The same, where the label turns out to be part of the episode's name."""
        return replace(
            self,
            label="",
            number=None,
            episode=f"{self.label}: {self.episode}" if self.label else self.episode,
        )


def _parts(text: str) -> list[str]:
    return re.split(r" ?: |：", " ".join(text.split())[:LONGEST_TITLE])


def _split(text: str, known: set[tuple[str, ...]]) -> Title | None:
    """At the end of a known show's name, or else at the first middle part with a number, or else at
    the first."""
    parts = _parts(text)
    lower = tuple(part.casefold() for part in parts)
    numbered = {
        i: int(m[1] or m[2]) for i in range(1, len(parts) - 1) if (m := _NUMBERED.fullmatch(parts[i]))
    }
    named = [i for i in range(1, len(parts)) if lower[:i] in known]
    at = max(named) if named and max(named) >= min(numbered, default=0) else min(numbered, default=1)
    if at >= len(parts):
        return None
    has_label = at < len(parts) - 1
    return Title(
        show=": ".join(parts[:at]),
        label=lower[at] if has_label else "",
        number=numbered.get(at),
        episode=": ".join(parts[at + 1 :] if has_label else parts[at:]),
    )


def _seasons(titles: dict[str, Title]) -> dict[str, tuple[str, int, str]]:
    """For one show. A label that only one title has is part of its name, unless it plainly is a season."""
    sizes = Counter(title.label for title in titles.values())
    lone = [t for t in titles.values() if t.number is not None and sizes[t.label] == 1]
    words = Counter(re.sub(r"\d+", "", t.label) for t in lone if t.position in (None, t.number))
    settled = {}
    positions = set[int | None]()
    for text, title in titles.items():
        counts_episodes = words[re.sub(r"\d+", "", title.label)] >= (2 if title.position else SERIES_FROM)
        restarts = title.position is not None and title.position in positions
        is_season = sizes[title.label] > 1 or (title.number is not None and not counts_episodes) or restarts
        settled[text] = title if is_season else title.unlabelled()
        positions.add(None if settled[text].label else title.position)
    labels = {title.label: title.number for title in settled.values()}
    numbers: dict[str, int] = {}
    for label in sorted(labels, key=lambda label: labels[label] is None):
        taken = set(numbers.values())
        wanted = labels[label]
        first = 1 if wanted is None else max(filter(None, labels.values()), default=0) + 1
        free = next(number for number in itertools.count(first) if number not in taken)
        numbers[label] = free if wanted is None or wanted in taken else wanted
    return {text: (title.show, numbers[title.label], title.episode) for text, title in settled.items()}


def episodes_in(texts: Sequence[str], shows: Sequence[str] = ()) -> dict[str, tuple[str, int, str]]:
    """(show, season, episode) for each title that is no film. Give them in the order first watched: seasons
    with a name and no number are numbered so. `shows` are known to be series."""
    known = {tuple(part.casefold() for part in _parts(show)) for show in shows}
    by_show: dict[str, dict[str, Title]] = defaultdict(dict)
    for text in texts:
        if title := _split(text, known):
            by_show[title.show.casefold()][text] = title
    shared = Counter(
        label for titles in by_show.values() for label in {title.label for title in titles.values()} if label
    )
    found: dict[str, tuple[str, int, str]] = {}
    for show, titles in by_show.items():
        labels = Counter(title.label for title in titles.values() if title.label)
        has_signs = any(
            t.number is not None or t.position is not None or labels[t.label] > 1 or shared[t.label] > 1
            for t in titles.values()
        )
        if has_signs or len(titles) >= SERIES_FROM or tuple(_parts(show)) in known:
            found |= _seasons(titles)
    return found

"""What the page is a view of. Nothing here is ever changed: an edit makes a new meeting, with a new address.

So a reload, the back button and a second tab each name the meeting that they show, and need no other care.
"""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any

from advisor.market.holdings import Holding
from advisor.options import Options, Statements

#: More do not fit side by side.
MOST_DRAFTS = 3
#: A day of edits, one every few seconds. A meeting shares most of its memory with the one before.
MOST_MEETINGS = 20_000
#: Of an id. It only has to differ from the others: the secret in the address is what keeps strangers out.
ID_BYTES = 6


@dataclass(frozen=True)
class DraftLine:
    """A purchase of the user's plan. `key` names its row on the page, and stays as it is edited."""

    key: str
    holding: Holding
    is_pinned: bool = False
    #: The later step of ours that it stands in for, with no quantity, so that we do not advise that again.
    instead_of: Holding | None = None


@dataclass(frozen=True)
class DraftScenario:
    """One with no name is known by its statements."""

    name: str
    statements: tuple[str, ...]

    @staticmethod
    def plain_name(name: str) -> str:
        """Without the marks that would end a name in `text`."""
        return " ".join(re.sub('[:;"]', " ", name).split())

    @property
    def text(self) -> Statements:
        """As --scenario takes it."""
        statements = "; ".join(self.statements)
        return Statements(f"{self.name}: {statements}" if self.name else statements)


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    """A purchase list, a schedule and limits: all that `recommend` needs to give the same figures."""

    name: str
    limits: Options  # all but the plan, the schedule and the scenarios
    lines: tuple[DraftLine, ...] | None = None  # None while the plan is our advice
    schedule: tuple[str, ...] = ()
    scenarios: tuple[DraftScenario, ...] = ()

    @property
    def options(self) -> Options:
        """All but the plan. None of them names a file that the command line did not."""
        schedule = Statements("; ".join(self.schedule)) if self.schedule else None
        return replace(self.limits, schedule=schedule, scenarios=[each.text for each in self.scenarios])

    @property
    def purchases(self) -> tuple[Holding, ...]:
        """The lines of its file for --plan."""
        lines = self.lines or ()
        dropped = dict.fromkeys(line.instead_of for line in lines if line.instead_of)
        return (*(line.holding for line in lines), *dropped)

    def with_limits(self, **changes: Any) -> "Draft":
        """The same, with these options changed."""
        return replace(self, limits=replace(self.limits, **changes))


@dataclass(frozen=True)
class Place:
    """What an address names: a meeting by its id, and the draft that is in front."""

    meeting: str
    draft: int = 0


@dataclass(frozen=True)
class Meeting:
    """The drafts at one moment, and the place from which the last edit was made."""

    drafts: tuple[Draft, ...]
    before: Place | None = None


class Minutes:
    """Every meeting that a page may still name."""

    def __init__(self, first: Draft) -> None:
        self._meetings: dict[str, Meeting] = {}
        self._first = Meeting((first,))
        self._lock = Lock()

    def find(self, meeting: str) -> Meeting | None:
        """The first has no id, and is never forgotten."""
        return self._meetings.get(meeting) if meeting else self._first

    def add(self, drafts: Sequence[Draft], before: Place) -> str:
        """Keep the meeting that an edit leads to, and give its id."""
        meeting = secrets.token_hex(ID_BYTES)
        with self._lock:
            self._meetings[meeting] = Meeting(tuple(drafts), before)
            if len(self._meetings) > MOST_MEETINGS:
                del self._meetings[next(iter(self._meetings))]
        return meeting

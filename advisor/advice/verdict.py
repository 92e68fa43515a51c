"""The first line of the advice: what to commit, what was held back, and what had to be assumed."""

from collections.abc import Iterator, Sequence

from advisor.advice.results import Totals
from advisor.market.holdings import Holding
from advisor.plural import first_few
from advisor.study import Study

#: The verdict names this many regions or pools, so that it stays a few lines long.
NAMED = 2


def commitment_in_words(totals: Totals, currency: str) -> str:
    """What today's purchases commit to, and what they save."""
    low = totals.saving_range.low
    high = totals.saving_range.high
    mean = totals.expected_saving
    least = f"a loss of {-low:,.0f}" if low <= -1 / 2 else f"{abs(low):,.0f}"
    prices = ", at partly estimated prices" if totals.estimated else ""
    return (
        f"Commit {totals.total_commitment:,.0f} {currency} now to save an expected {mean:,.0f} "
        f"(8 times in 10, between {least} and {high:,.0f}){prices}."
    )


def _assumed(study: Study, bought: Sequence[Holding]) -> Iterator[str]:
    market = study.market
    rows = sorted({row for holding in bought for row in holding.offer.cover.weight_of})
    regions = {market.machines[row].region for row in rows if not market.demand.machines[row].region} - {""}
    if regions:
        yield f"the region is {first_few(sorted(regions), most=NAMED)}"
    if any(market.demand.machines[row] in market.assumed_linux for row in rows):
        yield "the system is Linux"
    untold = study.cover_untold & {market.demand.machines[row].provider for row in rows}
    if untold and not study.options.commitments:
        yield (
            f"you hold no {' or '.join(sorted(untold - {''}))} commitment"
            if study.held
            else "you hold no commitment"
        )
    if any(item.commitment.end_is_assumed for item in study.live):
        yield "commitments held with no end date stay in force"


def qualified(verdict: str, study: Study, bought: Sequence[Holding]) -> str:
    """The verdict, followed by what was held back and by what the purchases assume."""
    sentences = [verdict]
    market = study.market
    if market.held_back:
        names = first_few([market.name_of(pool) for pool in market.held_back], most=NAMED)
        sentences.append(f"Held back, as the model does not match the bill there: {names}.")
    if bought and (assumed := list(_assumed(study, bought))):
        *others, last = (f"that {each}" for each in assumed)
        listed = f"{', '.join(others)} and {last}" if others else last
        sentences.append(f"This assumes {listed}.")
    return " ".join(sentences)

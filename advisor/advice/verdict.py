"""The first line of the advice: what to commit, what was held back, and what had to be assumed."""

from collections.abc import Iterator, Sequence

from advisor.advice.results import AgainstAdvice, ContractState, Ladder, Totals
from advisor.advice.shortfalls import LEAST_SHOWN
from advisor.arrays import NOISE
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.planning.drawdown import WithinRoom
from advisor.planning.plan import BuyingPlan
from advisor.plural import counted, first_few
from advisor.study import Study

#: The verdict names this many regions or pools, so that it stays a few lines long.
NAMED = 2


def _period(plan: BuyingPlan) -> str:
    terms = {holding.offer.plan.term_months for holding in plan.today.purchases}
    return f"over {'up to ' if len(terms) > 1 else ''}{max(terms)} months"


def _amount(saving: float) -> str:
    """A loss that rounds to 0 is not called one."""
    return f"a loss of {-saving:,.0f}" if saving <= -1 / 2 else f"{abs(saving):,.0f}"


def _on_estimates(share: float, outcome: str) -> str:
    """A sentence, or nothing. A share is never rounded to none or to all."""
    if not share:
        return ""
    part = "All" if share > 1 - NOISE else f"{min(max(share, 0.01), 0.99):.0%}"
    return f" {part} of that {outcome} rests on estimated prices."


def commitment_in_words(totals: Totals, plan: BuyingPlan, currency: str, is_own: bool) -> str:
    """What today's purchases commit to, and what they save."""
    mean = totals.expected_saving
    after = f", after {counted(len(plan.actions), 'free action')}," if plan.actions else ""
    return (
        f"{'Your plan commits' if is_own else 'Commit'} {totals.total_commitment:,.0f} {currency} now{after} "
        f"to {'save' if mean >= 0 else 'lose'} an expected {abs(mean):,.0f} {_period(plan)} (8 times in 10, "
        f"between {_amount(totals.saving_range.low)} and {_amount(totals.saving_range.high)})."
        f"{_on_estimates(totals.estimated_share, 'saving' if mean >= 0 else 'loss')}"
        f"{_net_of_shortfall(totals.lost_to_shortfall)}"
    )


def _net_of_shortfall(lost: float) -> str:
    return (
        f" It is net of {lost:,.0f} that a contract's shortfall would take back."
        if lost >= LEAST_SHOWN
        else ""
    )


def _on_ladder(ladder: Ladder) -> str:
    return (
        f"That is the first of {ladder.steps} monthly steps, which commit {ladder.total_commitment:,.0f} in "
        f"all. Waiting for them {waiting_in_words(ladder)}."
    )


def waiting_in_words(ladder: Ladder) -> str:
    """What the wait for a ladder's steps does to the saving."""
    verb = "costs" if ladder.saving_forgone >= 0 else "saves"
    return f"{verb} an expected {abs(ladder.saving_forgone):,.0f} in the next 12 months"


def as_of_in_words(study: Study) -> str:
    """The start of a verdict that is not for today."""
    return f"As of {study.as_of:%Y-%m-%d}, when the log ends, and not of today. " if study.is_old else ""


def _overdue(plan: BuyingPlan, market: Market) -> Iterator[str]:
    followed = {old for new in plan.today.purchases if (old := plan.today.followed_by(new))}
    if followed:
        ended = market.demand.time(min(old.end for old in followed))
        what = counted(len(followed), "commitment")
        yield f"That includes the overdue renewal of {what}, lapsed since {ended:%Y-%m-%d}."


def _against(ours: AgainstAdvice, plan: BuyingPlan) -> str:
    if ours.is_the_advice:
        return "That is our advice."
    more = plan.total_commitment - ours.year_committed
    commits = f"{abs(more):,.0f} {'more' if more > 0 else 'less'}"
    saves = f"{abs(ours.saving_forgone):,.0f} {'less' if ours.saving_forgone >= 0 else 'more'}"
    return (
        f"With the later steps of each, it commits {commits} than our advice, and is expected to save "
        f"{saves}."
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


def on_contracts(plan: BuyingPlan, contracts: Sequence[ContractState]) -> Iterator[str]:
    """Sentences for the verdict, if a contract has held today's purchases back."""
    if WithinRoom.option in plan.today.choice.binding:
        yield "The contract limits the purchases, as money saved into a shortfall is not saved."
        if any(state.estimated for state in contracts):
            yield "That takes the usage in the log to be the whole bill."


def whole(
    first: str,
    plan: BuyingPlan,
    study: Study,
    *,
    ours: AgainstAdvice | None,
    ladder: Ladder | None,
    contracts: Sequence[ContractState],
) -> str:
    """The verdict of `recommend`, from its first sentence. `ours` stands beside a plan of the user's."""
    sentences = [first, *_overdue(plan, study.market)]
    if ladder and ladder.is_followed:
        sentences.append(_on_ladder(ladder))
    sentences += on_contracts(plan, contracts)
    if plan.actions and not plan.today.purchases:
        sentences.append(f"Take {counted(len(plan.actions), 'free action')} now.")
    if ours:
        sentences.append(_against(ours, plan))
    return as_of_in_words(study) + qualified(" ".join(sentences), study, plan.today.purchases)

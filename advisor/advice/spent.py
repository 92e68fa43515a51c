"""What a spend contract has had so far, and what will count towards it whatever is bought."""

from dataclasses import dataclass

import pandas as pd

from advisor.contracts import Contract, parse_contract
from advisor.held.placing import with_price
from advisor.ledger.whole_bill import WholeBill, whole_bill
from advisor.market.biller import Sample
from advisor.periods import DAY, FOUR_WEEKS
from advisor.planning.drawdown import left_on_demand
from advisor.study import Study
from advisor.tables.dates import timestamp
from advisor.usage.charges.rows import is_on_demand
from advisor.usage.demand import ONE_HOUR
from advisor.usage.money import WEIGHED

_ONE_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, kw_only=True)
class Spent:
    """`first` and `last` are the hours of the log between which the contract is still to run."""

    contract: Contract
    first: int
    last: int
    so_far: float
    rest_to_come: float = 0.0  # of the bill beside the usage that is weighed, and of days that it lags by
    is_billed: bool = False  # if not, the log has no money, and `so_far` is its usage at our prices
    is_amortised: bool = False  # whether the bill has commitments spread over their terms, and not as paid


def _days(contract: Contract) -> tuple[pd.Timestamp, pd.Timestamp]:
    """When it starts, and the time just after its last day."""
    return pd.Timestamp(contract.start, tz="UTC"), pd.Timestamp(contract.end, tz="UTC") + _ONE_DAY


def _blanks(study: Study, provider: str) -> list[tuple[range, ...]]:
    """For each of the provider's rows of the demand, the hours that no input covers."""
    demand = study.market.demand
    rows = (row for row, machine in enumerate(study.market.machines) if machine.provider == provider)
    places = demand.places
    return [demand.unknown.get(places[row], ()) for row in rows]


def _known_from(study: Study, provider: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The days from which some, and from which all, of the provider's usage is known."""
    firsts = [
        next((blank.stop for blank in blanks if not blank.start), 0) for blanks in _blanks(study, provider)
    ]
    some, every = (study.market.demand.time(pick(firsts, default=0)).floor("D") for pick in (min, max))
    return some, every


def _check_known(contract: Contract, study: Study) -> None:
    """Refuse a contract with days whose spend is not known. As zero, they would show a false shortfall."""
    demand = study.market.demand
    start, end = _days(contract)
    some, every = _known_from(study, contract.provider)
    if start < every and contract.spent_before is None:
        part = "the" if some == every else "some of the"
        raise contract.refusal(
            f"it starts before {part} {contract.provider} bill does, on {every:%Y-%m-%d}",
            f"Add what counted before then, as in {contract}:SPENT, or give the earlier bills.",
        )
    if start >= every and contract.spent_before:
        cause = f"it starts within the bill, which begins on {every:%Y-%m-%d}, so nothing counted before that"
        raise contract.refusal(cause, "Leave SPENT out.")
    for blank in {blank for blanks in _blanks(study, contract.provider) for blank in blanks}:
        first, last = demand.time(blank.start), demand.time(blank.stop)
        if blank.start and blank.stop < demand.hours and first < end and start < last:
            cause = (
                f"no input covers {first:%Y-%m-%d} to {last - ONE_HOUR:%Y-%m-%d}, so its spend is not known"
            )
            raise contract.refusal(cause, "Give the bill of those days too.")


def _modelled(contract: Contract, study: Study) -> float:
    """The cash of the log's days within the contract, at our prices and with what was held."""
    market = study.market
    demand = market.demand
    first, last = (min(max(demand.hour(time), 0), demand.hours) for time in _days(contract))
    if first == last:
        return 0.0
    held = [with_price(item, market) for item in study.held if item.provider == contract.provider]
    sample = Sample.hourly(demand.running[:, first:last], first)
    recurring = sum(item.hourly * item.in_force(sample.hours).sum() for item in held)
    upfront = sum(item.upfront for item in held if item.commitment.life.start and first <= item.start < last)
    return float(left_on_demand(sample, market, held, contract.provider).sum() + recurring + upfront)


def _beyond_the_model(study: Study, provider: str) -> float:
    """What the last four weeks' usage on demand cost an hour, beyond what the forecasts have for it, where
    its price is missing or does not match the bill."""
    market = study.market
    first = max(market.demand.hours - FOUR_WEEKS, 0)
    rows = study.ledger.between(market.day_of(first), market.day_of(market.demand.hours - 1) + 1)
    rows = rows[is_on_demand(rows) & (rows["provider"] == provider)]
    beyond = 0.0
    for number, hours, cost in rows.groupby("machine")[["hours", "cost"]].sum().itertuples():
        row = next(iter(market.rows_anywhere(study.ledger.machines[number])), None)
        if row is not None and (not market.rates[row] or market.pool_of.get(row) in market.held_back):
            beyond += cost - hours * (market.rates[row] + market.licences[row])
    return float(beyond) / (market.demand.hours - first)


def _rest_to_come(contract: Contract, bill: WholeBill, study: Study) -> float:
    """One provider's bill may stop before another's. The days between are taken at its whole pace."""
    demand = study.market.demand
    start, end = _days(contract)
    last_row = timestamp(bill.rows["start"].max())
    assert last_row is not None
    stops = min(last_row + max(demand.period_hours, DAY) * ONE_HOUR, demand.end)
    pace = bill.pace(_known_from(study, contract.provider)[0], stops.floor("D"))

    def hours(first: pd.Timestamp, last: pd.Timestamp) -> float:
        return max(float((min(last, end) - max(first, start)) / ONE_HOUR), 0.0)

    rest = pace.rest + _beyond_the_model(study, contract.provider)
    return pace.whole * hours(stops, demand.end) + rest * hours(demand.end, end)


def _is_amortised(bill: WholeBill, study: Study, provider: str) -> bool:
    """Azure's amortized export has no row for what was paid, and has the cost of covered usage in its sum."""
    rows = study.ledger.rows[study.ledger.rows["provider"] == provider]
    covered = rows["cost"][rows["commitment"] != ""].sum()
    billed_for_cover = bill.rows["paid"][bill.rows["group"] == WEIGHED].sum() - (rows["cost"].sum() - covered)
    has_payments = (rows["paid"] > 0).any()
    # The amortized export bills all of that cost and the actual one none, so half tells them apart.
    bills_cover = covered > 0 and billed_for_cover > covered / 2
    return provider == "azure" and not has_payments and bool(bills_cover)


def _spent_on(contract: Contract, study: Study) -> Spent:
    demand = study.market.demand
    provider = contract.provider
    bill = whole_bill(study.daily_money, provider, study.prices.currency, study.options)
    if bill is None and not _blanks(study, provider):
        raise contract.refusal(f"the input has no {provider} spend", "Give that provider's bill too.")
    _check_known(contract, study)
    start, end = _days(contract)
    first, last = (max(demand.hour(time), demand.hours) for time in (start, end))
    before = contract.spent_before or 0.0
    if bill is None:
        return Spent(contract=contract, first=first, last=last, so_far=before + _modelled(contract, study))
    # The month's fees and taxes are dated its first day, but an earlier month's are in what counted before.
    begins = _known_from(study, provider)[0].replace(day=1)
    return Spent(
        contract=contract,
        first=first,
        last=last,
        so_far=before + bill.paid(max(start, begins), end),
        rest_to_come=_rest_to_come(contract, bill, study),
        is_billed=True,
        is_amortised=_is_amortised(bill, study, provider),
    )


def spent_on_contracts(study: Study) -> tuple[Spent, ...]:
    """For each of the user's, in their order."""
    return tuple(_spent_on(parse_contract(text), study) for text in study.options.contracts)

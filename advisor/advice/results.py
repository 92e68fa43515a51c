"""What a recommendation says."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from advisor.advice.buying import product_of
from advisor.frames import Tabular
from advisor.market.buyers import buyer_of
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.notices import Notice
from advisor.prices.price_summary import PriceSummary
from advisor.provenance import Provenance
from advisor.usage.accounts import SHARED
from advisor_pricing import Machine

#: Every saving is also given for these falls in all usage, in percent: a trim, a cut and a halving.
FALLS = (10, 30, 50)
#: The low end, the middle and the high end of a range: it holds 8 futures in 10.
PERCENTILES = (10, 50, 90)


@dataclass(frozen=True, kw_only=True)
class Purchase:
    """`region`, `sku` and `os` are None where the plan spans them. `estimate` explains an estimate."""

    date: pd.Timestamp
    plan: str
    kind: str
    provider: str
    region: str | None
    sku: str | None
    os: str | None
    family: str | None
    quantity: float
    term_months: int
    payment: str
    upfront: float
    total_commitment: float
    estimated: bool
    estimate: str | None
    service: str | None = "vm"  # None for a plan that spans services
    engine: str | None = None
    deployment: str | None = None
    product: str = ""  # in words that finance knows
    account: str | None = None  # where to buy it. None if any account will do
    account_name: str | None = None
    scope: str = SHARED  # or the account or group that it is to serve
    sold_in: str | None = None  # the currency of its form and of a plan's quantity, if not that of the totals


def _reserved_system(machine: Machine) -> str | None:
    """None where a reservation serves any, as Azure's and those of other services do."""
    serves_any = machine.provider == "azure" or machine.service != "vm"
    return machine.os or (None if serves_any else "")


def purchase_of(holding: Holding, market: Market) -> Purchase:
    """A holding as the user is to buy it."""
    offer = holding.offer
    plan = holding.offer.plan
    machine = holding.offer.machine
    reserved = offer.is_reservation
    is_for_fleet = not (reserved or machine.sku)
    regional_service = machine.fleet if machine.region else None  # such a fleet has its one service's name
    buyer = buyer_of(offer, market.organisation)
    return Purchase(
        date=market.demand.time(holding.start),
        plan=plan.name,
        kind=plan.kind,
        provider=machine.provider,
        region=None if is_for_fleet and not machine.region else machine.region,
        sku=machine.sku if reserved else None,
        os=_reserved_system(machine) if reserved else None,
        family=None if reserved else machine.sku or None,
        quantity=int(holding.quantity) if reserved and holding.quantity % 1 == 0 else holding.quantity,
        term_months=plan.term_months,
        payment=plan.payment.value,
        upfront=holding.upfront,
        total_commitment=holding.total_commitment,
        estimated=bool(plan.estimate),
        estimate=plan.estimate or None,
        service=regional_service if is_for_fleet else machine.service,
        engine=machine.engine or None,
        deployment=machine.deployment or None,
        product=product_of(offer),
        account=buyer.account,
        account_name=market.organisation.name_of(buyer.account or "") or None,
        scope=buyer.scope,
        sold_in=plan.currency if plan.currency in market.foreign else None,
    )


@dataclass(frozen=True)
class SavingRange:
    """The 10th, 50th and 90th percentile of a saving over the possible futures, widened to hold its mean."""

    low: float = 0.0
    middle: float = 0.0
    high: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Advice(Purchase):
    """Savings are over the whole term, and net of a cost of capital if one was given."""

    action: str  # buy or renew
    expected_saving: float
    expected_first_year_saving: float
    saving_if_usage_holds: float
    saving_if_usage_falls: Mapping[str, float]  # by percentage
    worst_case_loss: float
    break_even_date: pd.Timestamp | None
    votes: int
    voters: int
    caution: float
    workloads: str  # the machine types and accounts that it covers most of
    reason: str
    evidence: str  # the vote, and the hours that the level has run
    runner_up: str | None
    form: Mapping[str, str]  # what the provider's purchase form asks for
    saving_range: SavingRange = SavingRange()
    chance_of_loss: float = 0.0
    estimated_share: float = 0.0  # of the usage that it covers, that whose price is an estimate
    commands: tuple[str, ...] = ()  # shell lines that look up the offering and buy it
    undo: str = ""
    replaces: str | None = None  # for a renewal by another plan, the largest commitment that then ends
    first: tuple[str, ...] = ()  # what must be done before it
    plan_rate: float | None = None  # of a savings plan: what an hour draws on it, for the type that follows
    plan_rate_for: str | None = None


@dataclass(frozen=True)
class HeldState:
    """A commitment that is still in force when the log ends."""

    plan: str
    kind: str
    covers: str
    quantity: float
    end: pd.Timestamp
    end_is_assumed: bool
    utilisation: float | None  # over the last four weeks; None before it starts, or if the bill lacks its fee
    monthly_waste: float | None  # None when its price is unknown
    origin: str
    on_expiry: str | None = None  # renew, replace or let go, once the end is near
    reason: str | None = None
    renews: bool = False  # by itself


@dataclass(frozen=True)
class Passed:
    """A pool for which nothing is advised."""

    pool: str
    monthly_on_demand: float
    reason: str


@dataclass(frozen=True)
class PoolPicture:
    """Daily figures for a chart, in the pool's own unit."""

    pool: str
    unit: str
    past: pd.DataFrame  # low, mean and high
    forecasts: pd.DataFrame  # one column for each predictor
    level: float  # covered once the advice is followed


@dataclass(frozen=True)
class Totals:
    """The money of all of today's purchases together."""

    upfront: float
    total_commitment: float
    expected_saving: float
    expected_first_year_saving: float
    saving_if_usage_holds: float
    saving_if_usage_falls: Mapping[str, float]
    worst_case_loss: float
    break_even_date: pd.Timestamp | None
    estimated: bool
    estimated_share: float = 0.0  # of the expected saving, that which rests on estimated prices
    saving_with_renewals: float = 0.0  # over the longest priced term: what the purchases are chosen for
    saving_range: SavingRange = SavingRange()
    chance_of_loss: float = 0.0
    withstands: int | None = None  # the largest fall in all usage, in percent, with which the plan pays
    withstands_if_renewed: int | None = None  # the same, as the plan has the renewals
    longest_term_months: int = 0  # of all that is priced, over which `saving_with_renewals` is counted
    lost_to_shortfall: float = 0.0  # expected. It is already taken off the savings


@dataclass(frozen=True)
class Position:
    """Shares of last week's usage at on-demand prices."""

    coverage: float = 0.0
    savings_rate: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """What would be advised with `options` added to the command."""

    name: str
    options: tuple[str, ...]
    total_commitment: float
    upfront: float
    expected_saving: float
    expected_first_year_saving: float
    saving_range: SavingRange
    chance_of_loss: float
    savings_rate: float  # of last week's usage, with what is held too


@dataclass(frozen=True, kw_only=True)
class Prepaying:
    """The advice pays upfront where that returns over `hurdle` a year. The rest is for paying upfront
    wherever else it is cheaper. Rates are shares, such as 0.08."""

    hurdle: float = 0.0
    more_upfront: float = 0.0
    more_saving: float = 0.0
    yearly_return: float | None = None


@dataclass(frozen=True, kw_only=True)
class DueSoon:
    """The part of `later` that falls due within `days` of today."""

    days: int = 0
    total_commitment: float = 0.0
    largest: Advice | None = None
    automatic: float = 0.0  # on top of that, the new terms of commitments that renew themselves


@dataclass(frozen=True)
class BindingLimit:
    """One of the user's limits that changed the advice."""

    option: str
    saving_forgone: float  # of `saving_with_renewals`


@dataclass(frozen=True, kw_only=True)
class Month:
    """The whole plan on the middle future. `cost` is all cash: the payments, and what is left on demand."""

    month: str
    on_demand_cost: float  # of all usage, with no commitment
    held_payments: float
    new_payments: float  # for today's purchases
    later_payments: float
    cost: float
    left_on_demand: float
    held_upfront: float  # the part of `held_payments` that is paid upfront
    new_upfront: float
    later_upfront: float
    amortised_cost: float  # with each commitment spread evenly over its term
    amortised_low: float  # it lies between these in 8 futures of 10
    amortised_high: float
    coverage: float
    days: float  # of the month, that the row is for
    planned: bool  # whether it begins within the twelve months for which renewals are planned


@dataclass(frozen=True, kw_only=True)
class Year:
    """The twelve months from today, with the whole plan followed."""

    committed: float  # by today's purchases and the later ones, over their terms
    upfront: float  # of that
    automatic: float  # on top of that, the new terms of commitments that renew themselves
    cash: float
    on_demand_cost: float
    amortised_cost: float
    amortised_low: float
    amortised_high: float
    saving: float  # on-demand cost less amortised cost, so with what is held too
    lost_to_shortfall: float = 0.0  # the year's part of what the plan adds to one. `saving` is net of it


@dataclass(frozen=True, kw_only=True)
class Action:
    """Something to do about a commitment's waste, weighed on the usage of the last four weeks."""

    kind: str  # share, modify, exchange, refund, sell or stop-renewal
    commitment: str | None  # its id
    held: str  # the commitment in words
    summary: str
    quantity: float  # of the commitment, that it concerns
    monthly_saving: float
    reason: str
    commands: tuple[str, ...] = ()  # shell lines that ask for a quote, or make a free change
    deadline: pd.Timestamp | None = None  # the last day on which this way is open
    estimated: bool = False
    new_sku: str | None = None  # of an exchange
    new_quantity: float | None = None
    least_price: float | None = None  # of a sale: what each must fetch, upfront, to beat keeping it


@dataclass(frozen=True, kw_only=True)
class SharingGroup:
    """Accounts that share commitments with each other."""

    provider: str
    payer: str | None  # None where the provider has only one
    scope: str
    accounts: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Sharing:
    """Who is taken to share commitments."""

    basis: str = "assumed"  # or bill, or given
    summary: str = ""
    groups: tuple[SharingGroup, ...] = ()
    monthly_saving_if_on: float | None = None  # where it is off, and if usage holds
    commitment_if_on: float | None = None  # what would then be advised


@dataclass(frozen=True, kw_only=True)
class AgainstAdvice:
    """Our advice, beside a plan of the user's own."""

    total_commitment: float  # of ours, today
    year_committed: float  # of ours, with its later steps
    chance_of_loss: float  # of ours, today
    saving_forgone: float  # what ours is expected to save more, both with their later steps
    is_the_advice: bool  # whether the two buy the same


@dataclass(frozen=True)
class Cause:
    """A part of the change in what is to be committed."""

    cause: str  # bought, ended, prices or usage
    amount: float
    reason: str


@dataclass(frozen=True, kw_only=True)
class LineChange:
    """A purchase whose quantity differs from that of the earlier advice."""

    plan: str
    covers: str
    before: float
    now: float
    amount: float  # the change in its commitment


@dataclass(frozen=True, kw_only=True)
class Since:
    """Today's advice beside that of an earlier `date`. The causes' amounts sum to the `change`."""

    date: pd.Timestamp
    total_commitment: float  # that it advised
    change: float
    causes: tuple[Cause, ...]
    lines: tuple[LineChange, ...]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The purchases that are decided, under a schedule that they were not chosen for."""

    name: str
    expected_saving: float
    expected_first_year_saving: float
    saving_range: SavingRange
    chance_of_loss: float
    first_year_waste: float  # the money that would serve nothing, beyond that of what is held
    first_year_held_waste: float  # that of what is held, with nothing bought


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """Today's purchases in monthly steps, beside the same bought at once. Shares are of their commitment."""

    months: int
    steps: int  # fewer, where there are too few machines or some cannot wait
    is_followed: bool  # if not, it is only a choice
    total_commitment: float  # of all its steps
    expected_saving: float  # of all its steps, each over its term
    saving_forgone: float  # in the next twelve months, by waiting
    share_ending_together: float  # the most that ends on one day
    share_if_at_once: float


@dataclass(frozen=True, kw_only=True)
class ContractState:
    """A promise to spend. What is expected is on the middle future, and includes what is spent."""

    provider: str
    amount: float
    start: pd.Timestamp
    end: pd.Timestamp  # its last day
    spent: float
    expected: float
    shortfall: float
    expected_without_plan: float
    shortfall_without_plan: float
    chance_of_shortfall: float  # with the plan
    estimated: bool  # whether `spent` is, as the input has no money
    counted: str  # what counts towards it, in words


@dataclass(frozen=True, kw_only=True)
class Term:
    """A bar of the plan's timeline."""

    part: str  # held, new or later
    label: str
    start: pd.Timestamp
    end: pd.Timestamp
    monthly_cost: float
    then: str = ""  # what is done when it ends, if that is planned
    follows: bool = False  # whether it follows on from a term above it


@dataclass(frozen=True, kw_only=True)
class Recommendation(Tabular):
    """What `recommend` says of cloud usage."""

    tables = (
        "purchases",
        "later",
        "months",
        "held",
        "passed",
        "choices",
        "actions",
        "scenarios",
        "contracts",
    )

    as_of: pd.Timestamp  # the log's end
    today: pd.Timestamp  # when the plan starts
    log_days: float
    currency: str
    verdict: str
    purchases: tuple[Advice, ...]
    later: tuple[Advice, ...]
    totals: Totals
    year: Year | None  # None on a log too short to forecast
    shorter_term: tuple[Advice, ...]  # instead of `purchases`, when their term is far longer than the log
    shorter_term_totals: Totals | None
    held: tuple[HeldState, ...]
    monthly_waste: float  # of all that is held, at the pace of the last four weeks
    passed: tuple[Passed, ...]
    predictors: tuple[str, ...]
    prices: PriceSummary
    pictures: tuple[PoolPicture, ...]
    money: pd.DataFrame  # by date: paid, and on-demand cost avoided if usage holds
    provenance: Provenance
    limits: tuple[BindingLimit, ...] = ()
    min_saving: float = 0.0  # no purchase that saves less is advised
    months: tuple[Month, ...] = ()
    alerts: tuple[str, ...] = ()  # the first of `warnings`, which put the whole advice in doubt
    cover: pd.DataFrame = field(default_factory=pd.DataFrame)  # by date: demand, and what is held and advised
    timeline: tuple[Term, ...] = ()
    backtest_verdict: str | None = None
    model_error: float | None = None  # (modelled - billed) / billed, over the last four weeks
    notices: tuple[Notice, ...] = ()
    before: Position = Position()  # with what is held
    after: Position = Position()  # with the actions and today's purchases too
    choices: tuple[Alternative, ...] = ()  # the first is the plan that is reported
    prepaying: Prepaying = Prepaying()
    due_soon: DueSoon = DueSoon()
    by_amount: pd.DataFrame = field(default_factory=pd.DataFrame)  # by commitment: low, expected and high
    sharing: Sharing = Sharing()
    actions: tuple[Action, ...] = ()  # the free ones, which come before the purchases
    commitment_after_actions: float | None = None  # that of `totals`, if there are actions
    against_advice: AgainstAdvice | None = None  # with --plan
    since: Since | None = None  # with --against
    scenarios: tuple[Scenario, ...] = ()
    as_forecast: Scenario | None = None  # beside any scenarios: the same figures with none
    ladder: Ladder | None = None
    contracts: tuple[ContractState, ...] = ()

"""Choose the actions. Each is weighed with those before it taken, so their savings add up.

The most wasteful commitment goes first. Its scope is widened, then it is untied from its zone or size, and
what is still wasted takes the best of an exchange, a refund and a sale.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from advisor.advice.actions.aws import AwsWaysOut
from advisor.advice.actions.azure import AzureWaysOut
from advisor.advice.actions.gcp import GoogleWaysOut
from advisor.advice.actions.last_month import LastMonth
from advisor.advice.actions.wasted import Change, WastedCommitment, WaysOut
from advisor.advice.results import Action
from advisor.held.placing import with_price
from advisor.market.biller import Sample, bill
from advisor.market.costs import hours_used
from advisor.market.holdings import Holding
from advisor.periods import DAY, FOUR_WEEKS, WEEK
from advisor.prices.charged import TOLERANCE
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH

_WAYS_OUT = {"aws": AwsWaysOut(), "azure": AzureWaysOut(), "gcp": GoogleWaysOut()}


def _ways_out(item: Holding) -> WaysOut:
    return _WAYS_OUT.get(item.provider, WaysOut())


def _in_force(study: Study) -> dict[Holding, Holding]:
    """At the log's end or, if a purchase that is listed starts within four weeks, then."""
    now = study.market.demand.hours
    hour = max([now, *(item.start for item in study.live if item.start < now + FOUR_WEEKS)])
    return {
        item: with_price(item, study.market)
        for item in study.live
        if item.start <= hour and (hour < item.end or item.commitment.life.renews)
    }


def _idle_shares(study: Study, holdings: dict[Holding, Holding]) -> dict[Holding, float]:
    """Of each commitment. Where the bill shows it better used than the biller has it, the bill wins."""
    market = study.market
    usage = market.demand.running[:, -FOUR_WEEKS:]
    always = [replace(holding, start=0, end=usage.shape[1]) for holding in holdings.values()]
    uses = hours_used(bill(Sample.hourly(usage, 0), market.rates, always), always, 0)
    last_week = (market.day_of(market.demand.hours - WEEK), market.day_of(market.demand.hours + DAY))
    shares = {}
    for item, use in zip(holdings, uses, strict=True):
        billed = study.ledger.use_of(item.origin.billed_as, *last_week)
        shares[item] = 1 - item.elsewhere - item.usable * float(use.mean())
        if billed and billed.unused < TOLERANCE * billed.total:
            shares[item] = 0.0
    return shares


def _is_seen_whole(item: Holding, study: Study) -> bool:
    """Whether all that it serves, or could, is in the log and has a price. If not, it may only seem idle."""
    rows = item.offer.cover.rows
    may_serve_others = study.options.leaves_usage_out and not item.origin.billed_as
    return not (item.elsewhere or may_serve_others) and bool(study.market.rates[rows].all())


def _can_be_acted_on(item: Holding, study: Study) -> bool:
    is_denied = any(study.held[index] is item for index in study.recent.denied)
    return item.start <= study.market.demand.hours and not is_denied


class Chooser:
    """`changes` has each action that is chosen, with the commitment that it is for."""

    def __init__(self, study: Study, is_free_only: bool) -> None:
        self.study = study
        self.is_free_only = is_free_only
        self.changes: list[tuple[Holding, Change]] = []
        #: The money per hour that each commitment wastes, where that is beyond the model's error.
        self.waste: dict[Holding, float] = {}
        self._holdings = _in_force(study) if study.market.demand.hours else {}
        self._capped: dict[tuple[str, str], float] = defaultdict(float)
        if self._holdings and study.ledger.currency == study.prices.currency:
            self._choose()

    def _choose(self) -> None:
        for item, share in _idle_shares(self.study, self._holdings).items():
            if share > TOLERANCE and _can_be_acted_on(item, self.study):
                self.waste[item] = share * self._holdings[item].amortised
        if not self.waste and self.is_free_only:
            return
        self._month = LastMonth(self.study.market, list(self._holdings.values()))
        wasteful = sorted(self.waste, key=lambda item: -self.waste[item])
        widened = {item: self._widen(item) for item in wasteful}
        if not self.is_free_only:
            self._stop_renewals()
        for item in wasteful:
            if item.offer.cost and not item.commitment.end_is_assumed and _is_seen_whole(item, self.study):
                self._dispose(item, widened[item])

    def _cap_of(self, item: Holding) -> tuple[str, str]:
        """Azure caps refunds by billing profile, and AWS caps sales by account."""
        holder = item.commitment.scope.group.payer if item.provider == "azure" else item.origin.owner
        return item.provider, holder

    def _wasted(self, item: Holding) -> WastedCommitment:
        return WastedCommitment(
            holding=self._holdings[item],
            month=self._month,
            study=self.study,
            capped=self._capped[self._cap_of(item)],
        )

    def _take_best(self, item: Holding, changes: Iterable[Change]) -> Change | None:
        """A sale may save nothing for certain. Any other action must save more than the model's error."""
        least = TOLERANCE * self._holdings[item].amortised * HOURS_PER_MONTH
        worth_it = [c for c in changes if c.action.monthly_saving > least or c.action.kind == "sell"]
        best = max(worth_it, key=lambda change: change.action.monthly_saving, default=None)
        if best:
            self.changes.append((item, best))
            self._month = self._month.after([self._holdings[item]], best.holdings)
            self._capped[self._cap_of(item)] += best.capped
            if best.stays_whole:
                self._holdings[item] = best.holdings[0]
        return best

    def _widen(self, item: Holding) -> bool:
        """Take the free changes to its scope, and say whether there were any."""
        ways = (_ways_out(item).sharing, _ways_out(item).modifying)
        taken = [self._take_best(item, way(self._wasted(item))) for way in ways]
        return any(taken)

    def _dispose(self, item: Holding, is_widened: bool) -> None:
        wasted = self._wasted(item)
        if is_widened and wasted.holding.offer.is_reservation and wasted.loss(1) >= wasted.rate:
            return  # even its last unit pays now
        changes = list(_ways_out(item).exchanging(wasted))
        if not self.is_free_only:
            changes.extend(_ways_out(item).giving_up(wasted))
        self._take_best(item, changes)

    def _stop_renewals(self) -> None:
        """Google's vCPUs and memory are two records of one commitment, and renew together."""
        renewing = defaultdict(list)
        for item in self._holdings:
            if item.commitment.life.renews and _is_seen_whole(item, self.study):
                renewing[item.origin.identity or id(item)].append(item)
        for items in renewing.values():
            holdings = [self._holdings[item] for item in items]
            saving = sum(holding.amortised for holding in holdings) + self._month.gain(holdings, [])
            if saving > 0:
                first = items[0]
                action = _stopped(self._wasted(first), saving)
                self.changes.append((first, Change(action, holdings=())))

    @property
    def actions(self) -> list[Action]:
        """The largest saving first."""
        return sorted((change.action for _, change in self.changes), key=lambda a: -a.monthly_saving)


def _stopped(wasted: WastedCommitment, saving: float) -> Action:
    last = wasted.end - pd.Timedelta(hours=DAY)
    return wasted.action(
        "stop-renewal",
        saving,
        summary="stop its renewal",
        reason=f"It costs more than it covers, and renews itself on {wasted.end:%Y-%m-%d}. Turn that off by "
        f"{last:%Y-%m-%d}, unless it is gone by then. The saving begins when it ends.",
        commands=_ways_out(wasted.holding).stopping_renewal(wasted.holding),
        deadline=last,
    )

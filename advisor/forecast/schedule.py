"""A schedule set against the bill: the share of each machine type that each of its lines changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError, quoted
from advisor.forecast.changes import Change, Selection
from advisor.market.owners import Owners, column_of
from advisor.notices import Notice
from advisor.options import StudyOptions
from advisor.plural import first_few
from advisor.usage.accounts import account_key
from advisor.usage.exclusions import LISTED_ACCOUNTS, check_real
from advisor_pricing import Machine
from advisor_pricing.regions import is_region, region_named
from advisor_pricing.selectors import selects
from advisor_pricing.skus import DEFAULT_REGIONS

#: Factors are rounded to this many places, so that shares which sum to 1 leave exactly nothing.
_PLACES = 9
#: The changes that some usage undergoes, each with the share of moved work that its pool keeps.
Fate = tuple[tuple[Change, float], ...]


def _plain(name: str) -> str:
    """Equal for the spellings of an account's name or a tag's value."""
    return " ".join(name.casefold().split())


def accounts_named(name: str, owners: Owners) -> set[str]:
    """The keys of the accounts that have this id or, failing that, this name."""
    accounts = owners.market.organisation.accounts
    if account_key(name) in accounts:
        return {account_key(name)}
    return {key for key, account in accounts.items() if account.name and _plain(account.name) == _plain(name)}


def _is_selected(selection: Selection, shares: pd.DataFrame, owners: Owners) -> pd.Series:
    """For each row of `Owners.shares`."""
    machines = owners.market.machines
    is_selected = shares["row"].isin([row for row, machine in enumerate(machines) if selection.has(machine)])
    if selection.account:
        is_selected &= shares["owner"].map(account_key).isin(accounts_named(selection.account, owners))
    if selection.tag_key:
        is_selected &= shares[column_of(selection.tag_key)].map(_plain) == _plain(selection.tag_value)
    return is_selected


def _check_tags_apart(shares: pd.DataFrame, sides: Sequence[tuple[str, pd.Series]], owners: Owners) -> None:
    """Refuse two tags that divide one account's use of one type: each is read by itself, so how they overlap
    is not known. `sides` has keys, each with the side on which it puts each row of `shares`."""
    dividing: dict[tuple[int, str], str] = {}
    for key, side in sides:
        counts = side.groupby([shares["row"], shares["owner"]]).nunique()
        for row, owner in counts.index[counts > 1]:
            first = dividing.setdefault((row, owner), key)
            if column_of(first) != column_of(key):
                raise AdvisorError(
                    f"the tags {quoted(first)} and {quoted(key)} both divide one account's "
                    f"{owners.market.machines[row].sku}, and Advisor cannot tell how they overlap",
                    "Use one of them, and name the other usage by its account or its machine type.",
                )


def shares_changed(changes: Sequence[Change], owners: Owners, tag_key: str = "") -> pd.DataFrame:
    """`Owners.shares` by the lines' tags and this one, each with the `changes` that are about it."""
    keys = [change.selection.tag_key for change in changes]
    shares = owners.shares(list(filter(None, [*keys, tag_key])))
    selections = [_is_selected(change.selection, shares, owners) for change in changes]
    sides = [(key, side) for key, side in zip(keys, selections, strict=True) if key]
    if sides and tag_key:
        sides.append((tag_key, shares[column_of(tag_key)]))
    _check_tags_apart(shares, sides, owners)
    selected = [selection.to_numpy() for selection in selections]
    about = [
        tuple(change for change, is_about in zip(changes, selected, strict=True) if is_about[index])
        for index in range(len(shares))
    ]
    return shares.assign(changes=pd.Series(about, shares.index, dtype=object))


def fate_of(changes: Sequence[Change], breadth: str, machine: Machine) -> Fate:
    """Of this type's usage, in a pool of this breadth."""
    return tuple((change, change.kept_in(breadth, machine)) for change in changes)


def factors_of(fate: Fate, now: pd.Timestamp, hours: Ints) -> Floats:
    """The money so many hours after `now`, as a share of today's."""
    factors = np.ones(len(hours))
    for change, kept in fate:
        left = change.left(now, hours)
        factors *= left + (1 - left) * kept
    return factors


class Schedule:
    """What the user says will change. It binds every predictor."""

    def __init__(self, changes: Sequence[Change], owners: Owners) -> None:
        self.changes = tuple(changes)
        self._machines = owners.market.machines
        #: For each row of the demand that any line is about: the share that each set of lines changes.
        self._shares: dict[int, dict[tuple[Change, ...], float]] = {}
        if changes:
            shares = shares_changed(changes, owners)[["row", "changes", "share"]]
            for row, about, share in shares.itertuples(index=False):
                if about:
                    of_row = self._shares.setdefault(row, {})
                    of_row[about] = of_row.get(about, 0.0) + share

    def fates(self, breadth: str, rows: Ints, weights: Floats) -> dict[Fate, float]:
        """The share of a pool that each fate has. `weights` are the shares of its `rows`."""
        found = defaultdict[Fate, float](float)
        for row, weight in zip(rows.tolist(), weights.tolist(), strict=True):
            for about, share in self._shares.get(row, {}).items():
                found[fate_of(about, breadth, self._machines[row])] += weight * share
        return found

    def machines_of(self, change: Change) -> list[Machine]:
        """The types of which this line changes some usage."""
        rows = (row for row, shares in self._shares.items() if any(change in about for about in shares))
        return [self._machines[row] for row in rows]


def pool_factors(fates: dict[Fate, float], now: pd.Timestamp, hours: Ints) -> Floats:
    """1 + the sum over fates of share x (factor - 1): the rest of the pool goes on as it is."""
    changed = sum(share * (factors_of(fate, now, hours) - 1) for fate, share in fates.items())
    return np.asarray((np.ones(len(hours)) + changed).round(_PLACES).clip(min=0))


def _check_machines(change: Change, owners: Owners, options: StudyOptions) -> None:
    selection = change.selection
    machines = owners.market.machines
    if not any(selects(selection.name, machine) for machine in machines):
        check_real(selection.name, options, change.where)
    in_log = any(machine.region == selection.region for machine in machines)
    is_sold = any(is_region(each, region_named(each, selection.region)) for each in DEFAULT_REGIONS)
    if selection.region and not (in_log or is_sold):
        fix = "Write its code, such as us-east-1."
        raise AdvisorError(f"there is no region {quoted(selection.region)}", fix, change.where)


def _check_account(change: Change, owners: Owners, options: StudyOptions) -> None:
    name = change.selection.account
    found = accounts_named(name, owners)
    accounts = owners.market.organisation.accounts
    if len(found) > 1:
        fix = f"Give one of their ids: {first_few([accounts[key].id for key in sorted(found)])}."
        raise AdvisorError(f"several accounts are named {quoted(name)}", fix, change.where)
    left_out = {*owners.charges.rows["account"].unique(), *options.exclude_accounts}
    if not found and account_key(name) not in map(account_key, left_out):
        known = first_few([account.label() for account in accounts.values()], most=LISTED_ACCOUNTS)
        fix = f"Give one of: {known}." if known else "Give the bill itself, or a log with an account column."
        raise AdvisorError(f"the input has no account {quoted(name)}", fix, change.where)


def _check_tag(change: Change, owners: Owners) -> None:
    selection = change.selection
    values = owners.tag_values(selection.tag_key)
    if _plain(selection.tag_value) not in map(_plain, values):
        cause = (
            f"no usage has the tag {quoted(selection.tag_key)} with the value {quoted(selection.tag_value)}"
        )
        raise AdvisorError(cause, f"Give one of: {first_few(values, most=LISTED_ACCOUNTS)}.", change.where)


def _check_names(change: Change, owners: Owners, options: StudyOptions) -> None:
    """Refuse a name that exists nowhere. It is a slip, and the usage that was meant would be bought for."""
    _check_machines(change, owners, options)
    if change.selection.account:
        _check_account(change, owners, options)
    if change.selection.tag_key:
        _check_tag(change, owners)


def checked(schedule: Schedule, owners: Owners, options: StudyOptions) -> Iterator[Notice]:
    """A notice for each line that has no effect, or that rests on a guess."""
    now = owners.market.demand.end
    for change in schedule.changes:
        _check_names(change, owners, options)
        machines = schedule.machines_of(change)
        selection = change.selection
        if not machines:
            what = "no recent usage" if selection.names_owner else "no machine in the log"
            whose = quoted(change.text) if selection.names_owner else selection.name
            yield Notice("predictor", f"{change.where}: {whose} matches {what}, so the line has no effect.")
        elif change.is_in_log(now):
            message = "that date is past, so the log already shows it, and the line has no effect."
            yield Notice("predictor", f"{change.where}: {message}")
        elif change.target and not all(map(change.price_ratio, machines)):
            message = f"{change.target} has no built-in price, so the work is taken to cost the same there."
            yield Notice("predictor", f"{change.where}: {message}")

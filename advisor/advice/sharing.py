"""Who is taken to share commitments, and what turning sharing on would save."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor.advice.actions.choosing import Chooser
from advisor.advice.idle import before_buying
from advisor.advice.planner import Planner
from advisor.advice.positions import position_after
from advisor.advice.renewals import recent_use
from advisor.advice.results import Sharing, SharingGroup
from advisor.held.sharing import seen_sharing
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.plural import counted, first_few
from advisor.study import Study
from advisor.usage.accounts import SHARED
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.products import MONTHS_A_YEAR


def _with_it_on(planner: Planner, shared: Study) -> Sharing:
    """A month like last week, with all that is held shared and the advice made anew."""
    study = planner.study
    snapshot = planner.snapshot
    together = Planner(replace(shared, held=tuple(item.shared() for item in shared.held)))
    purchases = together.advised.purchases
    gain = position_after(together.advised).savings_rate - position_after(planner.advised).savings_rate
    hourly = float(((study.market.rates + study.market.licences) @ snapshot.week).mean())
    return replace(
        assumed_sharing(study),
        monthly_saving_if_on=max(gain, 0.0) * hourly * HOURS_PER_MONTH,
        commitment_if_on=sum((purchase.total_commitment for purchase in purchases), 0.0),
    )


def _groups(study: Study) -> list[SharingGroup]:
    return [
        SharingGroup(
            provider=provider,
            payer=group.payer or None,
            scope=group.title or SHARED,
            accounts=tuple(account.id for account in accounts),
        )
        for (provider, group), accounts in sorted(study.market.organisation.members.items())
    ]


def _basis_and_summary(study: Study, groups: Sequence[SharingGroup]) -> tuple[str, str]:
    organisation = study.market.organisation
    is_given = study.options.sharing is not None
    accounts = counted(len(organisation.accounts), "account")
    if organisation.groups is not None and is_given:
        return "given", f"The {accounts} are advised in {counted(len(groups), 'group')}, as given."
    if organisation.groups is not None:
        alone = [organisation.label_of(group.scope) for group in groups if group.scope != SHARED]
        return "bill", (
            "The bill shows accounts paying on demand beside another's commitment that fits, so sharing is "
            f"taken to be off for {first_few(alone, most=3)}. Each is advised alone."
        )
    if organisation.payers:
        payers = len(set(organisation.payers.values()))
        return "bill", (
            f"The {payers} payers or billing profiles cannot share, and are advised apart. Each one's "
            "accounts are taken to share."
        )
    if len(organisation.accounts) <= len(groups):
        return "given" if is_given else "assumed", ""
    if is_given:
        return "given", f"The {accounts} share commitments, as given."
    if seen_sharing(study.held, study.market, study.ledger):
        return "bill", f"The {accounts} are taken to share commitments, as the bill shows some doing."
    return "assumed", f"The {accounts} are taken to share commitments. If they do not, give --sharing."


def assumed_sharing(study: Study) -> Sharing:
    """The groups that the advice is for, and what says so."""
    groups = _groups(study)
    basis, summary = _basis_and_summary(study, groups)
    return Sharing(basis=basis, summary=summary, groups=tuple(groups))


def sharing_of(planner: Planner) -> Sharing:
    """Where sharing is off, with what turning it on would do to the advice."""
    study = planner.study
    if study.shared is None or not planner.snapshot.active:
        return assumed_sharing(study)
    return _with_it_on(planner, study.shared)


def idle_for_want_of_sharing(planner: Planner, sharing: Sharing) -> Iterator[tuple[Holding, Notice]]:
    """Where the bill shows sharing to be off. Turning it on changes whose bill gets which discount, so that
    is the company's decision and no step of the plan."""
    study = planner.study
    before = planner.advised.total_commitment
    after = sharing.commitment_if_on
    if study.shared is None or study.options.sharing is not None or after is None or after >= before:
        return
    uses = recent_use(study.shared)
    for item, change in Chooser(study.shared, is_free_only=True).changes:
        if change.action.kind == "share":
            notice = before_buying(item, change.action, uses.get(item, 0.0), before, after)
            yield item, replace(notice, message=f"{notice.message} If you will, give --sharing all.")


def sharing_notices(sharing: Sharing, currency: str) -> Iterator[Notice]:
    """What was assumed of sharing, or what it costs to have it off."""
    saving = sharing.monthly_saving_if_on
    if saving is not None:
        effect = f"save an estimated {saving:,.0f} {currency} a month more" if saving >= 1 else "save no more"
        message = f"{sharing.summary} Turning sharing on would {effect}, if usage holds."
        yield Notice("sharing-apart", message, MONTHS_A_YEAR * saving)
    elif sharing.summary:
        yield Notice("sharing-assumed", sharing.summary)

"""What the prices of a whole log amount to: one currency, their dates, and the gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from advisor.errors import AdvisorError
from advisor.plural import counted
from advisor.prices.quotes import Quote
from advisor.usage import Demand
from advisor_pricing import Machine

OLD_DAYS = 180


@dataclass(frozen=True)
class Unpriced:
    machine: Machine
    hours: float
    missing: str


@dataclass(frozen=True)
class PriceSummary:
    currency: str
    dates: tuple[str, ...]
    sources: tuple[str, ...]
    unpriced: tuple[Unpriced, ...]
    warnings: tuple[str, ...]


def in_one_currency(quotes: Sequence[Quote], wanted: str | None) -> tuple[list[Quote], str]:
    """With `wanted`, machine types priced in another currency lose their prices."""
    found = sorted({quote.on_demand.currency for quote in quotes if quote.on_demand})
    if len(found) > 1 and not wanted:
        raise AdvisorError(
            f"prices are in {' and '.join(found)}, which cannot be added",
            f"Give all prices in one currency, or advise on one at a time with --currency {found[0]}.",
        )
    if wanted and found and wanted.upper() not in found:
        raise AdvisorError(
            f"no price is in {wanted}, and currencies are never converted", f"Use --currency {found[0]}."
        )
    currency = (wanted or next(iter(found), "USD")).upper()
    kept = [q if q.on_demand and q.on_demand.currency == currency else Quote(q.machine, ()) for q in quotes]
    return kept, currency


def how_to_price(machine: Machine) -> str:
    if machine.provider in ("aws", "azure") and machine.region:
        return (
            f"Run `advisor prices update --provider {machine.provider} --region {machine.region}`, or "
            "give --prices."
        )
    return "Give its prices with --prices."


def price_dates(quotes: Sequence[Quote]) -> list[str]:
    return sorted({plan.as_of for quote in quotes for plan in quote.plans} - {""})


def price_warnings(quotes: Sequence[Quote]) -> list[str]:
    """Old prices, and Azure savings plans that could not be weighed."""
    warnings = []
    dated = [(p.as_of, q.machine) for q in quotes for p in q.plans if p.as_of and p.source != "your bill"]
    if dated and min(dated)[0] < (date.today() - timedelta(OLD_DAYS)).isoformat():
        warnings.append(f"Some prices are old: they date from {min(dated)[0]}. {how_to_price(min(dated)[1])}")
    for quote in quotes:
        built_in = quote.commitments and all(plan.source != "your price file" for plan in quote.commitments)
        if (
            quote.machine.provider == "azure"
            and built_in
            and all(p.kind != "savings_plan" for p in quote.plans)
        ):
            return [
                *warnings,
                f"Azure savings plans are not weighed, for want of prices. {how_to_price(quote.machine)}",
            ]
    return warnings


def summarise(quotes: Sequence[Quote], currency: str, demand: Demand) -> PriceSummary:
    unpriced = sorted(
        (
            Unpriced(
                quote.machine,
                float(hours),
                "commitment prices" if quote.on_demand else f"any price in {currency}",
            )
            for quote, hours in zip(quotes, demand.running.sum(axis=1), strict=True)
            if not quote.commitments
        ),
        key=lambda gap: -gap.hours,
    )
    warnings = price_warnings(quotes)
    if unpriced:
        named = ", ".join(f"{gap.machine.label()} ({gap.hours:,.0f} h)" for gap in unpriced[:3])
        warnings.append(
            f"There is no price to advise on for {counted(len(unpriced), 'machine type')}: "
            f"{named}{', ...' if len(unpriced) > 3 else ''}. " + how_to_price(unpriced[0].machine)
        )
    plans = [plan for quote in quotes for plan in quote.plans]
    dates = price_dates(quotes)
    sources = sorted({p.source for p in plans} - {""})
    return PriceSummary(currency, tuple(dates), tuple(sources), tuple(unpriced), tuple(warnings))

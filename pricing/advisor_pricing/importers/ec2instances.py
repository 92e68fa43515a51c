"""The JSON of ec2instances.info, whose commitment prices are effective hourly rates."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from advisor_pricing.fields import Fields
from advisor_pricing.plans import Machine, Plan, aws_plan_name, from_rate, with_half_upfront

SOURCE = "ec2instances.info"
_SYSTEMS = {
    "linux": "linux",
    "mswin": "windows",
    "rhel": "rhel",
    "sles": "suse",
    "ubuntu": "ubuntu pro",
    "dedicated": "linux dedicated",
    "mswinSQL": "windows sql standard",
    "mswinSQLWeb": "windows sql web",
    "mswinSQLEnterprise": "windows sql enterprise",
    "linuxSQL": "linux sql standard",
    "linuxSQLWeb": "linux sql web",
    "linuxSQLEnterprise": "linux sql enterprise",
    "rhelHA": "rhel ha",
}


def _plans(prices: Fields) -> Iterator[Plan]:
    yield Plan("on-demand", "on_demand", hourly=_number(prices, "ondemand"))
    reserved = prices.part("reserved")
    for key in reserved:
        if found := re.fullmatch(r"yrTerm(\d)(Standard|Convertible)\.(\w+Upfront)", key):
            name = aws_plan_name(f"ri-{found[2].lower()}", int(found[1]), found[3])
            plan = from_rate(name, _number(reserved, key))
            yield with_half_upfront(plan) if plan.payment == "partial-upfront" else plan


def _number(prices: Fields, name: str) -> float:
    """0 for a price that is not given."""
    return 0.0 if prices.get(name) == "N/A" else prices.number(name, default=0)


def read_instances(instances: Iterable[dict[str, Any]]) -> Iterator[tuple[Machine, Plan]]:
    """The file gives no date, so prices are dated the day that they are read."""
    today = date.today().isoformat()
    for instance in map(Fields, instances):
        sku = instance.text("instance_type")
        pricing = instance.part("pricing")
        for region in pricing:
            systems = pricing.part(region)
            for system in sorted(systems.keys() & _SYSTEMS.keys()):
                machine = Machine("aws", region, sku, _SYSTEMS[system])
                for plan in _plans(systems.part(system)):
                    if plan.rate > 0:
                        yield machine, replace(plan, as_of=today, source=SOURCE)

"""The JSON of ec2instances.info, whose commitment prices are effective hourly rates."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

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


def _plans(prices: dict[str, Any]) -> Iterator[Plan]:
    yield Plan("on-demand", "on_demand", hourly=_number(prices.get("ondemand")))
    for key, rate in (prices.get("reserved") or {}).items():
        if found := re.fullmatch(r"yrTerm(\d)(Standard|Convertible)\.(\w+Upfront)", key):
            name = aws_plan_name(f"ri-{found[2].lower()}", int(found[1]), found[3])
            plan = from_rate(name, "reserved", int(found[1]), _number(rate))
            yield with_half_upfront(plan) if plan.payment == "partial-upfront" else plan


def _number(value: Any) -> float:
    return 0.0 if value in (None, "", "N/A") else float(value)


def read_instances(instances: Iterable[dict[str, Any]]) -> Iterator[tuple[Machine, Plan]]:
    today = date.today().isoformat()
    for instance in instances:
        for region, systems in instance["pricing"].items():
            for system in sorted(systems.keys() & _SYSTEMS.keys()):
                machine = Machine(
                    provider="aws", region=region, sku=instance["instance_type"], os=_SYSTEMS[system]
                )
                for plan in _plans(systems[system]):
                    if plan.rate > 0:
                        yield machine, replace(plan, as_of=today, source=SOURCE)

"""Google's resource commitments: vCPUs and GB of a series in a region, whatever shapes use them.

Where one shape is used and held, and its memory is in the steps that Google sells, whole machines say the
same more plainly. Otherwise usage and commitments are both restated in resources.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from advisor.usage import Commitment, Demand
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import MEMORY_STEP, resource_skus, shape_of
from advisor_pricing.skus import DEFAULT_REGIONS, provider_of, size_group


def _place(machine: Machine) -> tuple[str, str] | None:
    shape = shape_of(machine.sku) if (machine.provider or provider_of(machine.sku)) == "gcp" else None
    return (machine.region, shape.series) if shape and shape.is_plain else None


def resources_of(machine: Machine) -> list[tuple[Machine, float]]:
    shape = shape_of(machine.sku)
    assert shape is not None
    amounts = zip(resource_skus(shape.series), (shape.vcpus, shape.memory), strict=True)
    return [
        (Machine(provider="gcp", region=machine.region, sku=sku, os="linux"), amount)
        for sku, amount in amounts
        if amount
    ]


def _are_whole_machines(machines: Sequence[Machine]) -> bool:
    groups = {(size_group(machine) or (machine.sku,))[0] for machine in machines}
    shapes = filter(None, (shape_of(machine.sku) for machine in machines))
    return len(groups) == 1 and not any((shape.memory or 0) % MEMORY_STEP for shape in shapes)


def rows_of(machine: Machine, rows: Mapping[Machine, int]) -> list[tuple[int, float]]:
    """Where one machine of a bill's type stands in the demand, restated or not, and with what amounts."""
    parts = resources_of(machine) if machine not in rows and _place(machine) else [(machine, 1.0)]
    return [(rows[part], amount) for part, amount in parts if part in rows]


def in_resources(
    demand: Demand, held: Sequence[Commitment], can_restate: Callable[[Machine], bool]
) -> tuple[Demand, list[Commitment]]:
    """`can_restate` says whether a machine type's price follows from those of its resources."""
    regions = {machine.region for machine in demand.machines if machine.provider == "gcp"}
    if not regions:
        return demand, list(held)

    def placed(machine: Machine) -> Machine:
        is_only = len(regions) == 1 and (not machine.region or regions == {""})
        return machine._replace(provider="gcp", region=min(regions) if is_only else machine.region)

    members = defaultdict(list)
    for machine in (*demand.machines, *(placed(c.machine) for c in held if _place(c.machine))):
        members[_place(machine)].append(machine)
    mixed = {
        place
        for place, machines in members.items()
        if place
        and not _are_whole_machines(machines)
        and all(
            can_restate(m._replace(region=m.region or DEFAULT_REGIONS["gcp"], os="linux")) for m in machines
        )
    }
    if not mixed:
        return demand, list(held)
    parts = [
        [((group, part), amount) for part, amount in (resources_of(m) if _place(m) in mixed else [(m, 1.0)])]
        for group, m in demand.places
    ]
    commitments = []
    for old in held:
        if not _place(old.machine) or _place(placed(old.machine)) not in mixed:
            commitments.append(old)
            continue
        for machine, amount in resources_of(placed(old.machine)):
            part = replace(old, machine=machine, quantity=old.quantity * amount)
            commitments.append(
                part if machine.sku == old.machine.sku else replace(part, rate=None, total=None)
            )
    return demand.restated(parts), commitments

"""The commands to buy. They run against stubs, on a PATH that holds nothing else."""

from pathlib import Path

import botocore.session
import jmespath
import pytest
from botocore import xform_name

import advisor
from helpers import log, menu
from shell_stubs import HOSTILE, calls, option

NODES = {
    "rds": ("db.m5.large", "postgresql"),
    "elasticache": ("cache.r6g.large", "redis"),
    "opensearch": ("r6g.large.search", ""),
    "redshift": ("ra3.4xlarge", ""),
    "memorydb": ("db.r6g.large", "redis"),
}


def purchase(sku, columns, **settings):
    return advisor.recommend(
        log({sku: 4}, **{"region": "us-east-1", "os": "linux"} | columns), **settings
    ).purchases[0]


@pytest.mark.parametrize(
    ("sku", "columns", "plan"),
    [
        (HOSTILE, {"provider": "aws"}, "reserved-1y"),
        (f"db.{HOSTILE}", {"service": "rds", "engine": "mysql"}, "reserved-1y"),
        (HOSTILE, {"provider": "azure"}, "reserved-1y"),
        ("n2-standard-4", {"provider": "gcp"}, "reserved-1y"),
    ],
)
def test_hostile_names_stay_single_arguments(sku, columns, plan):
    prices = Path(menu(plan))
    if "service" in columns:
        prices.write_text(
            prices.read_text().replace("*,*,*,*", "rds,*,*,*,*").replace("provider", "service,provider")
        )
    advised = purchase(sku, columns | {"region": HOSTILE}, prices=prices)
    made = calls(advised)
    assert len(made) == len(advised.commands) > 1
    assert advised.region in made[-1]
    assert "owned" in advised.region


def test_nothing_is_bought_if_the_look_up_finds_nothing():
    advised = purchase("m5.large", {}, kinds="standard")
    assert [call[2] for call in calls(advised, "")] == ["describe-reserved-instances-offerings"]
    _, dry, real = calls(advised)
    assert dry == [*real, "--dry-run"]
    assert (option(real, "--reserved-instances-offering-id"), option(real, "--instance-count")) == (
        "found",
        "4",
    )


@pytest.mark.parametrize("kind", ["standard", "compute"])
def test_nothing_is_bought_if_the_look_up_finds_several(kind):
    assert len(calls(purchase("m5.large", {}, kinds=kind), "one\ttwo")) == 1


def test_the_same_advice_has_the_same_token():
    first, again, other = (
        calls(purchase(sku, {}, kinds="compute"))[-1] for sku in ("m5.large", "m5.large", "c5.large")
    )
    assert (
        option(first, "--client-token") == option(again, "--client-token") != option(other, "--client-token")
    )


@pytest.mark.parametrize(
    ("sku", "columns", "settings"),
    [
        ("m5.large", {}, {"kinds": "standard"}),
        ("m5.large", {"os": "windows"}, {"kinds": "convertible"}),
        ("m5.large", {}, {"kinds": "compute", "payments": "partial-upfront"}),
        ("m5.large", {}, {"kinds": "family"}),
        ("db.r7g.large", {"service": "rds", "engine": "mysql"}, {"kinds": "savings-plan"}),
        *(
            (sku, {"service": name, "engine": engine}, {"kinds": "reserved"})
            for name, (sku, engine) in NODES.items()
        ),
    ],
)
def test_aws_options_are_those_of_the_service_models(sku, columns, settings):
    """The models are files in botocore. No client is made, and nothing is sent."""
    made = calls(purchase(sku, columns, **settings))
    assert len(made) > 1
    for _, program, command, *words in made:
        model = botocore.session.get_session().get_service_model(program)
        operation = model.operation_model(
            {xform_name(name, "-"): name for name in model.operation_names}[command]
        )
        members = {
            f"--{xform_name(name, '-')}": shape for name, shape in operation.input_shape.members.items()
        }
        given = {word.replace("--no-", "--") for word in words if word.startswith("--")}
        assert given - {"--region", "--query", "--output"} <= set(members)
        assert {f"--{xform_name(name, '-')}" for name in operation.input_shape.required_members} <= given
        for name in given & set(members) - {"--product-description"}:  # EC2's list of platforms is incomplete
            allowed = getattr(getattr(members[name], "member", members[name]), "enum", None)
            assert not allowed or option(words, name) in allowed
        if "--query" in words:
            listed, *fields = names_in(jmespath.compile(option(words, "--query")).parsed)
            reply = operation.output_shape.members
            assert set(fields) <= {*reply[listed].member.members, *reply}


def names_in(node):
    own = [node["value"]] if node["type"] == "field" else []
    return own + [name for child in node["children"] for name in names_in(child)]


def test_azure_quotes_first_and_google_buys_resources():
    _, quote, _, order = calls(purchase("Standard_D2s_v5", {"region": "eastus"}, kinds="reserved"))
    assert (quote[3], order[3], option(order, "--quantity")) == ("calculate", "purchase", "4")
    order = calls(purchase("n2-standard-4", {"region": "us-central1"}, kinds="reserved"))[-1]
    assert (option(order, "--type"), option(order, "--resources")) == (
        "general-purpose-n2",
        "vcpu=16,memory=64GB",
    )


def test_a_savings_plan_can_be_returned_for_a_week_within_its_month():
    for days, last in ((90, "2026-04-12"), (84, "2026-03-31")):
        (plan,) = advisor.recommend(log(4, 24 * days), prices=menu("savings-1y")).purchases
        assert f"until {last}" in plan.undo

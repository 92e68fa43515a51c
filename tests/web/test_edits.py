"""The planner's edits, without a browser. Its law is that the page and the command line agree."""

import re
import shlex
import threading
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from advisor.report.words import chance, money
from advisor.running import progress
from advisor.web.turns import ReplacedError, Turns
from helpers import EXAMPLES, HELD_HEADER, answer, few_quick, log, menu, refusal, run, saved, write
from planner import Page
from random_fleets import company

END = "2026-04-05"
MARKUP = '<img src=x onerror="alert(1)">\'; $(touch ran) #'


def assert_agrees(page):
    """In every figure, in the budget's file, and in what is shown before the year has been planned."""
    first = page.tiles("&first=1")
    _, command, *arguments = shlex.split(page.command)
    expected = answer(command, *arguments)
    found = page.result
    for result in (expected, found):
        del result["provenance"]
    assert found == expected
    totals = expected["totals"]
    shown = {
        "Commit now": money(totals["total_commitment"]),
        "Expected saving": money(totals["expected_saving"]),
        "Chance of a loss": chance(totals["chance_of_loss"]),
    }
    assert shown.items() <= first.items()
    assert page.tiles()["Cost of the next 12 months"] == money(expected["year"]["amortised_cost"])
    if "--scenario" not in arguments:
        assert page.get("download/budget.csv") == run("budget", *arguments, "--format", "csv").stdout


def random_edit(page, draw):
    """One that the page offers. Some are refused, as a term that is not sold is."""
    keys = page.keys("today") + page.keys("later")
    key = draw.choice(keys) if keys else ""
    day = f"{pd.Timestamp('2026-05-01') + pd.Timedelta(days=int(draw.integers(300))):%F}"
    story = {
        "whose": draw.choice(["all", "account 111"]),
        "change": draw.choice(["shrinks", "ends", "grows-monthly"]),
    }
    edits = [
        ("change", {"key": key, "quantity": draw.integers(1, 9)}),
        ("change", {"key": key, "term": draw.choice([12, 36])}),
        ("change", {"key": key, "date": day}),
        ("drop", {"key": key}),
        ("pin", {"key": key}),
        (
            "add",
            {"product": draw.integers(3), "quantity": 2, "term": 12, "payment": "no-upfront", "date": day},
        ),
        ("fill", {}),
        ("limits", {"max_commitment": draw.integers(10_000, 200_000), "max_term": draw.choice(["", 12])}),
        ("ladder", {"ladder": draw.integers(1, 5)}),
        ("schedule", {**story, "percent": 20, "start": day}),
        ("scenario", {**story, "percent": 10, "start": day}),
        (
            "contract",
            {
                "provider": "aws",
                "amount": draw.integers(10**5, 10**6),
                "start": "2026-01-05",
                "end": "2028-12-31",
            },
        ),
    ]
    name, fields = edits[draw.integers(len(edits))]
    response = page.post(name, **{name: str(value) for name, value in fields.items()})
    assert response.status_code in (200, 422)
    if response.status_code == 200:
        page.query = response.json["address"].partition("?")[2]


@pytest.mark.parametrize("seed", few_quick(range(10)))
def test_the_page_and_the_command_line_agree(seed):
    usage, settings = company(seed)
    page = Page(usage, **settings)
    draw = np.random.default_rng(seed)
    for _ in range(3):
        for _ in range(3):
            random_edit(page, draw)
        assert_agrees(page)


@pytest.mark.slow
def test_they_agree_on_a_bill_with_real_plans():
    page = Page(EXAMPLES / "company", today="2026-12-02")
    assert_agrees(page)
    for name, fields in (
        ("decline", {"key": "0"}),
        ("choice", {"key": "one year only"}),
        ("change", {"term": "36"}),
        ("change", {"payment": "all-upfront"}),
        (
            "schedule",
            {
                "whose": "tag",
                "tag_key": "team",
                "tag_value": "analytics",
                "change": "ends",
                "start": "2027-09-01",
            },
        ),
        (
            "schedule",
            {
                "whose": "m6i",
                "change": "moves",
                "percent": "50",
                "target": "m7g",
                "start": "2027-02-01",
                "end": "2027-08-01",
            },
        ),
        ("fill", {}),
    ):
        page.edit(name, **{"key": page.keys("today")[0]} | fields)
        assert_agrees(page)


@pytest.fixture
def page():
    """Twenty machines, of which eight are reserved until 1 August."""
    held = write("held.csv", HELD_HEADER, "2025-08-01,reserved-1y,aws,us-east-1,m5.large,linux,8")
    usage = saved(log(20, region="us-east-1", account="1"))
    return Page(
        usage,
        prices=menu("reserved-1y", "savings-1y", "savings-3y"),
        kinds="reserved",
        commitments=held,
        today=END,
    )


def steps(page):
    result = page.result
    return [
        (each["date"][:10], each["plan"], each["quantity"]) for each in result["purchases"] + result["later"]
    ]


def test_a_renewal_can_be_cut_dropped_and_brought_back(page):
    today = ("2026-04-05", "reserved-1y", 12)
    (key,) = page.keys("later")
    page.edit("change", key=key, quantity="3")
    assert steps(page) == [today, ("2026-08-01", "reserved-1y", 3)]
    assert_agrees(page)
    page.edit("drop", key=key)
    assert steps(page) == [today]
    page.edit("drop", key=key)
    assert steps(page) == [today, ("2026-08-01", "reserved-1y", 8)]


def test_a_pinned_line_stays_as_it_is_and_the_rest_is_filled(page):
    page.edit("change", key=page.keys("today")[0], quantity="5")
    page.edit("limits", max_term="12")
    page.edit("fill")
    assert sorted(steps(page))[:2] == [("2026-04-05", "reserved-1y", 5), ("2026-04-05", "savings-1y", 5.11)]


def test_a_savings_plan_covers_as_much_in_another_term(page):
    page.edit("limits", kinds="savings-plan")
    assert steps(page)[0][1:] == ("savings-3y", 12 * 0.51)
    page.edit("change", key=page.keys("today")[0], term="12")
    assert steps(page)[0][1:] == ("savings-1y", 12 * 0.73)


@pytest.mark.parametrize(
    ("edit", "fields", "field", "words"),
    [
        *(
            ("change", {"quantity": text}, "quantity", "Give a number")
            for text in ("", "-1", "1,5", "nan", "1e999", "٣")
        ),
        ("change", {"quantity": "2.5"}, "quantity", "part of a machine"),
        ("change", {"term": "36"}, "term", "not sold"),
        ("change", {"date": "2030-01-01"}, "date", "from 2026-04-05 to 2027-04-04"),
        ("change", {"key": "gone", "quantity": "1"}, "", "no longer in the plan"),
        ("limits", {"withstand": "120"}, "withstand", "at most 100"),
        ("schedule", {"whose": "/etc/passwd", "change": "ends"}, "whose", "from the list"),
        (
            "schedule",
            {"whose": "all", "change": "ends", "start": "2025-01-01"},
            "start",
            "The bill shows the past",
        ),
        (
            "scenario",
            {"whose": "tag", "tag_key": "team", "tag_value": "a", "change": "ends"},
            "tag_key",
            "no tags",
        ),
        (
            "contract",
            {"provider": "aws", "amount": "5", "start": "2025-01-01", "end": "2027-01-01"},
            "spent",
            "starts before",
        ),
        (
            "contract",
            {"provider": "aws", "amount": "5", "start": "2027-01-01", "end": "2026-06-01"},
            "end",
            "ends before",
        ),
        ("plan", {"plan": "held.csv"}, "edit", "from the list"),
    ],
)
def test_a_bad_value_is_named_and_the_plan_stays(page, edit, fields, field, words):
    before = page.get()
    response = page.post(edit, **{"key": page.keys("today")[0]} | fields)
    assert (response.status_code, response.json["field"]) == (422, field)
    assert words in response.json["message"]
    assert "--" not in response.json["message"]
    assert page.get() == before


@pytest.mark.parametrize("seed", few_quick(range(6)))
def test_no_value_breaks_the_page(page, seed):
    draw = np.random.default_rng(seed)
    junk = [
        "",
        "0",
        "1",
        "12",
        "0.0000001",
        "999999999999",
        "100",
        "2026-04-05",
        "2027-04-04",
        "2099-12-31",
        "\0",
        '"',
        "a;b#",
    ]
    edits = {
        "change": {"quantity": "3"},
        "add": {"product": "0", "quantity": "1", "term": "12", "payment": "no-upfront", "date": END},
        "limits": {
            "max_term": "",
            "max_upfront": "",
            "max_coverage": "",
            "withstand": "",
            "min_saving": "",
            "max_commitment": "",
        },
        "schedule": {"whose": "all", "change": "grows-monthly", "percent": "25", "start": END, "end": ""},
        "scenario": {
            "whose": "m5",
            "change": "moves",
            "percent": "5",
            "target": "m7g",
            "start": END,
            "name": "",
        },
        "contract": {
            "provider": "aws",
            "amount": "90000",
            "start": "2026-04-05",
            "end": "2026-04-06",
            "spent": "",
        },
    }
    for name in draw.choice(list(edits), 12):
        fields = edits[name] | {draw.choice(list(edits[name])): junk[draw.integers(len(junk))]}
        response = page.post(name, key=next(iter(page.keys("today")), ""), **fields)
        assert response.status_code in (200, 422), fields
        if response.status_code == 200:
            page.query = response.json["address"].partition("?")[2]
            assert "nan" not in re.findall(r"\w+", page.get())


def test_a_plan_for_a_ladder_is_not_taken_as_bought_at_once(page):
    page.edit("ladder", ladder="3")
    page.edit("pin", key=page.keys("today")[0])
    assert "--ladder 3" in page.command
    arguments = ("recommend", "usage.csv", "--prices", "menu.csv")
    assert "Add --ladder 3" in refusal(*arguments, "--plan", "plan.csv")
    assert "no list of purchases" in refusal(*arguments, "--commitments", "plan.csv")


def test_the_plan_is_next_months_list_of_commitments(page):
    page.edit("drop", key=page.keys("later")[0])
    assert page.command
    result = answer(
        "recommend", "usage.csv", "--prices", "menu.csv", "--commitments", "plan.csv", "--today", END
    )
    assert [held["quantity"] for held in result["held"]] == [12]
    assert "unread-column" not in [notice["code"] for notice in result["notices"]]


def test_a_statement_is_never_taken_for_a_file(page):
    write("all ends on 2027-01-01", "a secret")
    page.edit("schedule", whose="all", change="ends", start="2027-01-01")
    page.edit("scenario", whose="all", change="ends", start="2027-01-01")
    assert [each["name"] for each in page.result["scenarios"]] == ["all ends on 2027-01-01"]


def test_drafts_are_kept_apart_and_share_their_scenarios(page):
    page.edit("copy")
    page.edit("change", key=page.keys("today")[0], quantity="6")
    page.edit("scenario", whose="all", change="shrinks", percent="50", start="2026-06-01", name="Half")
    table = re.search('id="comparison".*?</table>', page.get(), re.S)[0]
    rows = {
        cells[0]: cells[1:]
        for row in table.split("<tr>")[2:]
        if (cells := re.findall(r">([^<>]+)</td>", row))
    }
    assert rows["Commit now"] == [money(count * 0.62 * 8760) for count in (12, 6)]
    assert "-" not in rows["Saving, scenario: Half"]
    page.edit("copy")
    assert "room for 3" in page.post("copy").json["message"]


def test_the_page_starts_from_the_options_that_were_given():
    usage = saved(log({"m5.large": 10, "c5.large": 6}))
    settings = {
        "plan": write("mine.csv", "plan,sku,quantity", "reserved-1y,m5.large,4"),
        "fill": True,
        "ladder": 2,
    }
    stories = {
        "schedule": write("s.txt", "c5 -50% by June"),
        "scenarios": write("a: b.txt", "m5 ends August"),
    }
    page = Page(usage, prices=menu("reserved-1y"), today=END, **settings, **stories)
    assert sum(quantity for *_, quantity in steps(page)) == 13
    assert_agrees(page)


@pytest.mark.parametrize(
    "usage", [log(3, hours=48), log(0), log(3).assign(sku="unheard-of")], ids=["short", "idle", "unpriced"]
)
def test_a_log_with_no_advice_has_a_page_that_says_why(usage):
    page = Page(saved(usage), today="2026-01-07" if len(usage) < 100 else END)
    assert page.result["verdict"][:17] in page.get()
    assert page.keys("today") == []
    assert "Chargeback" in page.get("held")
    assert page.client.get("/download/budget.csv").status_code == 422


def test_names_stay_text():
    parts = [log(4, account=MARKUP, **{"tag:team": f"={MARKUP}"}), log(4, account="2", **{"tag:team": "b"})]
    page = Page(saved(pd.concat(parts)), prices=menu("reserved-1y"), today=END)
    page.edit(
        "schedule", whose="tag", tag_key="team", tag_value=f"={MARKUP}", change="ends", start="2026-06-01"
    )
    page.edit("scenario", whose="account 2", change="ends", start="2026-06-01", name=MARKUP)
    page.edit("copy")
    page.edit("rename", name="<img src=x>")
    assert steps(page) == [("2026-04-05", "reserved-1y", 4)]
    by_tag = "&by=tag&tag_key=team"
    for text in (page.get(), page.get("held"), page.get("held", by_tag), page.get("download/advice.html")):
        assert ("&lt;img" in text, "<img" in text) == (True, False)
    assert "\n\"'=<img" in page.get("chargeback.csv", by_tag)
    assert_agrees(page)


def test_the_bill_is_read_once(page):
    for name in ("usage.csv", "menu.csv", "held.csv"):
        Path(name).unlink()
    page.edit("change", key=page.keys("today")[0], quantity="6")
    page.edit("schedule", whose="account 1", change="shrinks", percent="10", start="2026-06-01")
    assert "By account" in page.get("held")
    assert steps(page)[0] == ("2026-04-05", "reserved-1y", 6)
    saved(log(5, **{"tag:team": "a"}))
    assert "has changed since it was read" in page.get("held", "&by=tag&tag_key=team")


@pytest.mark.parametrize(
    ("tab", "can_be_replaced", "is_replaced"), [("a", True, True), ("b", True, False), ("a", False, False)]
)
def test_only_a_tabs_own_view_is_replaced(tab, can_be_replaced, is_replaced):
    turns = Turns()
    turns._working = threading.RLock()  # so that the newer request can come while the older is at work
    with pytest.raises(ReplacedError) if is_replaced else nullcontext(), turns.taking("a", can_be_replaced):
        progress.report("Choosing", 0)
        assert (turns.task_of("a"), turns.task_of("b")) == ("Choosing", "")
        with turns.taking(tab):
            progress.stop_if_over()
        progress.stop_if_over()

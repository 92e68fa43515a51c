"""A meeting in real headless Chromium, on loopback."""

import shlex
import signal

import pandas as pd
import pytest
from playwright.sync_api import expect

from advisor.report.words import money
from helpers import EXAMPLES, answer, log, menu, saved
from planner import served

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]


@pytest.fixture(scope="module")
def address():
    with served(EXAMPLES / "company", "--today", "2026-12-02", "--no-browser", "--no-cache") as (_, address):
        yield address


@pytest.fixture
def open_tab(browser):
    """No tab may have an error, a dialog, or a request to anywhere else."""
    context = browser.new_context(locale="en-US", viewport={"width": 1280, "height": 800})
    context.set_default_timeout(120_000)
    faults = []

    def opened(address):
        page = context.new_page()
        origin = "/".join(address.split("/")[:3])
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("console", lambda said: "Failed to load" in said.text or faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(origin) or faults.append(request.url))
        page.goto(address)
        return page

    yield opened
    context.close()
    assert faults == []


def settled(page):
    """The tiles' figures, once all work is done."""
    page.locator("body:not([data-busy])").wait_for()
    assert page.locator("[aria-busy]").count() == 0
    return page.locator(".tile b").all_inner_texts()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def first_quantity(page):
    return page.locator("#today [name=quantity]").first


def fill_in(page, panel, **fields):
    page.click(f"#{panel} summary")
    for name, value in fields.items():
        field = page.locator(f"#{panel} [name={name}]")
        (field.select_option if name in ("whose", "change") else field.fill)(value)
    page.click(f"#{panel} button.primary")
    settled(page)


def assert_agrees(page):
    figures = settled(page)
    page.click("#downloads summary")
    with page.expect_download() as download:
        page.click("#downloads >> text=plan.csv")
    download.value.save_as(download.value.suggested_filename)
    page.keyboard.press("Escape")
    _, *command = shlex.split(page.inner_text("#command"))
    result = answer(*command)
    totals = result["totals"]
    expected = [totals["total_commitment"], totals["expected_saving"], result["year"]["amortised_cost"]]
    assert [figures[0], figures[1], figures[4]] == list(map(money, expected))
    assert " ".join(page.locator("#verdict > :is(h1, p)").all_inner_texts()).strip() == result["verdict"]

    # What the script has swapped in is what the server would send afresh.
    def shown():
        return page.inner_text("main table.steps"), page.locator(".steps :is(input, select)").evaluate_all(
            "fields => fields.map(field => field.value)"
        )

    before = shown()
    page.reload()
    assert shown() == before
    return result


def test_a_meeting(open_tab, address):
    page = open_tab(address)
    advised = assert_agrees(page)
    enter(first_quantity(page), "1")
    page.locator("#today [name=term]").first.select_option("12")
    assert assert_agrees(page)["against_advice"]["total_commitment"] == advised["totals"]["total_commitment"]
    expect(page.locator(".tile .ours").first).to_contain_text(money(advised["totals"]["total_commitment"]))

    page.locator("#later [data-edit=drop]").first.click()
    page.click("#adding summary")
    enter(page.locator("#adding [name=quantity]"), "0.25")
    settled(page)
    enter(page.locator("#today [name=date]").last, "2027-02-01")
    page.click("[data-edit=decline]")
    page.click("#fill")
    assert assert_agrees(page)["actions"] == []

    page.click("#copy")
    page.click("#start-again")
    page.click("#limits summary")
    page.check("#payments-no-upfront")
    page.click("#ladder summary")
    page.select_option("#ladder-months", "3")
    fill_in(
        page,
        "schedule",
        whose="tag",
        tag_value="analytics",
        change="shrinks",
        percent="30",
        start="2027-03-01",
    )
    fill_in(page, "what-if", whose="account shop", start="2027-06-30", name="We lose the shop")
    fill_in(page, "contract", amount="150,000", start="2026-10-01", end="2029-09-30")
    result = assert_agrees(page)
    assert (result["totals"]["upfront"], result["ladder"]["months"]) == (0, 3)
    expect(page.locator("#scenarios")).to_contain_text(money(result["scenarios"][0]["expected_saving"]))
    expect(page.locator("#contracts")).to_contain_text(money(result["contracts"][0]["expected"]))
    expect(page.locator("#comparison th")).to_have_text(["", "Draft 1", "Draft 2"])

    page.click("text=What you hold")
    page.select_option("[name=by]", "tag")
    enter(page.locator("[name=tag_key]"), "team")
    expect(page.locator("#chargeback h3")).to_have_text("By tag team, as billed", timeout=60_000)
    page.click("text=The plan")
    assert settled(page)[0] == money(result["totals"]["total_commitment"])


def test_nothing_is_lost_and_tabs_keep_apart(open_tab, address):
    page, other = open_tab(address), open_tab(address)
    seen = [settled(page)]
    for quantity in ("1", "2"):
        enter(first_quantity(page), quantity)
        enter(first_quantity(other), f"{quantity}0")
        seen.append(settled(page))
    assert len({*map(tuple, seen), tuple(settled(other))}) == 4
    for step, expected in ((page.go_back, 1), (page.go_forward, 2), (page.reload, 2)):
        step()
        expect(first_quantity(page)).to_have_value(str(expected))
        assert settled(page) == seen[expected]
    page.dblclick("#undo")
    assert settled(page) == seen[0]
    page.click("#redo")
    assert (settled(page), first_quantity(page).input_value()) == (seen[1], "1")
    enter(first_quantity(page), "3")
    page.click("#undo")  # at once, before the edit has been answered
    assert settled(page) == seen[1]
    assert first_quantity(other).input_value() == "20"


def test_a_bad_value_is_marked_beside_its_field(open_tab, address):
    page = open_tab(address)
    before = settled(page)
    field = first_quantity(page)
    enter(field, "half")
    assert (settled(page), page.url) == (before, address)
    expect(field).to_have_accessible_description("Give a number of 0 or more, such as 12 or 12.5.")
    enter(field, "1")
    assert (settled(page) != before, page.locator(".error, [aria-invalid]").count()) == (True, 0)


def test_the_keyboard_alone_will_do(open_tab, address):
    page = open_tab(address)
    before = settled(page)
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.name") == "quantity":
            break
    page.keyboard.type("1")
    page.keyboard.press("Tab")
    assert (settled(page) != before, page.evaluate("document.activeElement.name")) == (True, "term")
    page.locator("#today [name=date]").first.focus()
    page.keyboard.type("03012027")  # the digits on the way are dates too, and must not be sent
    assert page.locator(".error").count() == 0
    page.keyboard.press("Enter")
    settled(page)
    assert "2027-03-01" in page.locator("#later [name=date]").evaluate_all("all => all.map(one => one.value)")
    unnamed = "fields => fields.filter(field => !field.labels.length && !field.ariaLabel).length"
    assert page.locator("input, select").evaluate_all(unnamed) == 0


def test_a_newer_request_replaces_an_older_one(open_tab, address):
    page = open_tab(address)
    page.click("#limits summary")
    held = []
    page.route(lambda url: "/?m=" in url and "first" not in url, lambda route: held.append(route), times=1)
    page.route("**/progress*", lambda route: route.fulfill(json={"task": "Choosing purchases"}))
    enter(page.locator("#max_commitment"), "30000")
    expect(page.locator("#status")).to_have_text("Choosing purchases…", timeout=60_000)
    expect(page.locator("#evidence")).to_have_attribute("aria-busy", "true")
    enter(page.locator("#max_commitment"), "10000")
    assert assert_agrees(page)["year"]["committed"] <= 10_000


def test_charts_narrow_windows_and_print(open_tab, address):
    page = open_tab(address)
    month = page.locator("#charts figure").last.locator(".column").first
    month.scroll_into_view_if_needed()
    month.hover()
    (first,) = (each for each in assert_agrees(open_tab(address))["months"] if each["month"] == "2026-12")
    month.hover(position={"x": 2, "y": 2})
    expect(page.locator("#tip")).to_contain_text(f"amortised: {first['amortised_cost']:,.0f}")
    assert page.pdf().startswith(b"%PDF")
    for path in ("", "held"):
        page.goto(address + path)
        for width in (360, 800, 1100):
            page.set_viewport_size({"width": width, "height": 800})
            widths = [page.evaluate("document.documentElement.scrollWidth")]
            for summary in page.locator("#controls summary, #adding summary").all():
                summary.click()
                widths.append(page.evaluate("document.documentElement.scrollWidth"))
            assert max(widths) <= width


def test_names_stay_text_and_a_planner_that_has_stopped_says_so(open_tab):
    name = "<img src=x onerror=alert(1)>"
    usage = saved(pd.concat([log({name: 4}, account=name), log(2, account="2")]))
    with served(usage, "--prices", menu("reserved-1y"), "--today", "2026-04-05", "--no-browser") as (
        process,
        address,
    ):
        page = open_tab(address)
        fill_in(page, "what-if", whose=f'account "{name}"', start="2026-06-01", name=name)
        assert (page.locator("img").count(), name in page.inner_text("#scenarios")) == (0, True)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        enter(first_quantity(page), "1")
        expect(page.locator("#status")).to_contain_text("The planner has stopped")

"""Our parsers give a result or an AdvisorError, whatever they are fed."""

import csv
import json
import math
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import advisor
import bills
from advisor import AdvisorError
from advisor.commitments.lists.reading import read_commitments
from advisor.forecast.statements import parse_schedule
from advisor.hooks import Plugins
from advisor.options import Options
from advisor.skirental.decision import decide
from advisor.skirental.shops import Problem, parse_shop
from advisor.streaming.titles import episodes_in
from advisor.tables.dates import parse_dates
from advisor.tables.layout import sniff
from advisor.tables.numbers import parse_numbers
from advisor.usage.nested import pairs_in
from advisor.usage.reading import read
from advisor.usage.sharing import with_groups_read
from advisor.usage.tags import tag_value
from advisor_pricing import PriceError
from helpers import HELD_HEADER, PRICE_HEADER, log, menu
from provider_json import DOCUMENTS, assert_plain, places_in, read_with

NUMBERS = st.sampled_from(["0", "1", "12", "0.5", "1,5", "-1", "1e-9", "1e12", "1e400", "nan", "", "٣"])
DATES = st.sampled_from(
    ["2026-01-05", "2026-01-05 01:00", "13/1/26", "1/13/26", "46000", "March", "0/0/0", ""]
)
JUNK = st.text(max_size=8)


def joined(*parts, by=""):
    return st.lists(st.one_of(*parts), max_size=8).map(by.join)


def table(header, *cells):
    rows = st.tuples(*cells).map(",".join)
    return st.lists(rows | rows | JUNK, max_size=4).map(lambda lines: "\n".join([header, *lines]))


def stored(text):
    Path("fuzz.csv").write_text(text, "utf-8")
    return "fuzz.csv"


@given(joined(JUNK, NUMBERS, st.sampled_from([*',;\t|"\n\r', "sku"])))
def test_header_sniffing(text):
    layout = sniff(text)
    assert layout.header_rows >= bool(layout.header)


@settings(max_examples=400)
@given(st.lists(joined(DATES, NUMBERS, JUNK, st.sampled_from([*"-/.:TZ+ ", "pm", "UTC", "99"])), max_size=3))
def test_dates_and_numbers(texts):
    with suppress(AdvisorError):
        assert len(parse_dates(texts, str).seconds) == len(texts)
    with suppress(AdvisorError):
        assert not any(map(math.isinf, parse_numbers(texts, str)))


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2099, 1, 1), timezones=st.just(UTC)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p", "%Y%m%d%H%M%S"]),
)
def test_a_written_date_reads_back(moment, spelling):
    assert parse_dates([moment.strftime(spelling)], str, "dmy").seconds[0] == int(moment.timestamp())


@settings(max_examples=300)
@given(st.lists(st.tuples(JUNK, NUMBERS, NUMBERS).map(":".join) | joined(NUMBERS, JUNK, by=":"), max_size=2))
def test_shops(texts):
    with suppress(AdvisorError):
        assert decide(Problem(map(parse_shop, texts), 50), [3]).worst.ratio >= 1 - 1e-9


@settings(max_examples=300)
@given(
    joined(
        DATES,
        JUNK,
        st.sampled_from(
            [
                "m5.large",
                "ends",
                "+30%",
                "-200%",
                "from",
                "in",
                "\n",
                "by",
                "to",
                "a month",
                "50% of",
                "account",
                "tag:a=b",
                "moves to",
                ";",
                '"',
            ]
        ),
        by=" ",
    )
)
def test_schedules(text):
    with suppress(AdvisorError):
        assert all(change.factor >= 0 for change in parse_schedule(text, "schedule", Options()))


@settings(max_examples=300)
@given(
    st.lists(joined(JUNK, NUMBERS, st.sampled_from(["A", "Season 1", "x (Episode 2)"]), by=": "), max_size=6)
)
def test_titles(texts):
    assert set(episodes_in(texts)) <= set(texts)


@settings(max_examples=60)
@given(table("timestamp,sku,quantity", DATES, JUNK, NUMBERS) | JUNK)
def test_logs(text):
    try:
        assert (advisor.read_usage(stored(text)).demand.running >= 0).all()
    except AdvisorError as error:
        assert "failed with" not in str(error)  # the net that catches a reader's own faults


@pytest.mark.slow
@settings(max_examples=60)
@given(
    table(
        f"{PRICE_HEADER}\n*,*,*,*,od,on_demand,,0,1,USD,",
        st.sampled_from(["*,*,*,*", "aws,,m5.*,[", ",,,"]),
        st.sampled_from(["a,reserved,12", "b,savings_plan,1", "c,reserved,0.5"]),
        NUMBERS,
        NUMBERS,
        st.sampled_from(["USD", "usd", "EUR"]),
        DATES,
    )
)
def test_price_files(text):
    with suppress(AdvisorError):
        assert math.isfinite(advisor.recommend(log(2, 600), prices=stored(text)).totals.expected_saving)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    table(
        HELD_HEADER,
        DATES,
        st.sampled_from(["reserved-1y", "savings-3y", "ri-0y"]),
        st.just(",,m5.large,"),
        NUMBERS,
    )
)
def test_commitments(text):
    with suppress(AdvisorError):
        result = advisor.recommend(
            log(2, 600), prices=menu("reserved-1y", "savings-3y"), commitments=stored(text)
        )
        assert result.totals.expected_saving >= 0


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | NUMBERS | DATES | JUNK,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(JUNK, inner, max_size=2),
    max_leaves=3,
)
PLACES = [(name, path) for name, (_, document) in DOCUMENTS.items() for path, _ in places_in(document)]


@settings(max_examples=600)
@given(st.sampled_from(PLACES), VALUES)
def test_providers_json(place, value):
    try:
        read_with(*place, value)
    except (AdvisorError, PriceError) as error:
        assert_plain(error)


@settings(max_examples=60)
@given(
    table(
        "date,plan,quantity,end,term_months,total_commitment,upfront,vcpus,memory_gb,scope,state,service",
        st.just("2026-01-05") | DATES,
        st.sampled_from(["reserved-1y", "cud-3y", "compute-sp-1y-no-upfront"]),
        st.just("2") | NUMBERS,
        st.just("") | DATES,
        *[st.just("") | NUMBERS] * 5,
        st.sampled_from(["", "shared", "single", "a b", "group x"]),
        st.sampled_from(["", "active", "sold", "failed", "?"]),
        st.sampled_from(["", "rds", "sagemaker", "?"]),
    )
)
def test_tables_of_commitments(text):
    with suppress(AdvisorError):
        for held in read_commitments([stored(text)], advisor.Options())[0]:
            assert 0 < held.quantity < math.inf
            assert held.life.end is None or held.life.end > held.life.start


@settings(max_examples=60)
@given(
    table(
        "account,group",
        st.sampled_from(["1", "001", "*", "1.2E+11", ""]) | JUNK,
        st.sampled_from(["a", "A", "b"]) | JUNK,
    )
)
def test_sharing_files(text):
    with suppress(AdvisorError):
        groups = with_groups_read(advisor.Options(sharing=stored(text))).sharing_groups
        assert groups
        assert all(groups.values())


TAG_TEXTS = joined(JUNK, st.sampled_from([*"{}[]\"':=, \\", "team", "key", "value", "null"]))


@settings(max_examples=300)
@given(TAG_TEXTS | VALUES.map(json.dumps))
def test_tags_as_text(text):
    assert isinstance(tag_value(text), str)
    assert all(key == key.lower() for key in pairs_in(text))


@settings(max_examples=6)
@given(
    st.lists(st.text(min_size=1, max_size=8), min_size=12, max_size=12),
    st.lists(TAG_TEXTS, min_size=12, max_size=12),
)
def test_tags_in_a_bill(values, others):
    """Each value comes back as it was written, whatever stands in the other rows, and no hour is lost."""
    cells = [*(json.dumps({"user_x": '", "team": "', "user_team": value}) for value in values), *others]
    bill = bills.cur(hours=24, machines=1).assign(resource_tags=[cell.replace("\0", "") for cell in cells])
    path = stored(bill.to_csv(index=False, quoting=csv.QUOTE_ALL))
    charges = read(path, options := advisor.Options(by="tag:team"), Plugins(options)).charges.rows
    assert {value.strip() for value in values} <= set(charges["tag"])
    assert charges["hours"].sum() == 24

"""Write the synthetic example logs beside this script, or into the folder given. The seed is fixed."""

import csv
import gzip
import io
import random
import sys
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

START = datetime(2026, 9, 7)
DAYS = 91
BILL_HEADER = (
    "line_item_usage_start_date,line_item_usage_end_date,line_item_product_code,product_region_code,"
    "line_item_line_item_type,line_item_usage_type,line_item_usage_amount,pricing_public_on_demand_rate"
)


def usage_rows(draw: random.Random) -> Iterator[tuple[str, str, str, str, str, int]]:
    for hour in range(24 * DAYS):
        time = START + timedelta(hours=hour)
        day = hour // 24
        at_work = time.weekday() < 5 and 9 <= time.hour < 17
        workloads = {
            ("aws", "us-east-1", "m5.xlarge", "linux"): 20 + at_work * draw.randint(2, 6),  # steady
            ("azure", "eastus", "Standard_D4s_v5", "linux"): 6 + 2 * (day // 21),  # growing
            ("aws", "us-east-1", "c5.2xlarge", "linux"): at_work * draw.randint(8, 12),  # office hours
            ("aws", "us-east-1", "r4.large", "linux"): 8 * (day < 60),  # retired
        }
        yield from (
            (f"{time:%Y-%m-%d %H:%M}", *machine, count) for machine, count in workloads.items() if count
        )


def bill_rows() -> Iterator[tuple[object, ...]]:
    """30 days of five machines, of which two are reserved, with spot and storage beside them."""
    lines = (
        ("Usage", "BoxUsage:m5.large", 3, 0.096),
        ("DiscountedUsage", "BoxUsage:m5.large", 2, 0.096),
        ("Usage", "SpotUsage:c5.large", 1, ""),
        ("Usage", "EBS:VolumeUsage.gp3", 0.7, 0.08),
    )
    for hour in range(24 * 30):
        period = [f"{START + timedelta(hours=hour + edge):%Y-%m-%dT%H:%M:%SZ}" for edge in (0, 1)]
        yield from ((*period, "AmazonEC2", "us-east-1", *line) for line in lines)


def episode_rows() -> Iterator[tuple[object, ...]]:
    """Viewers by episodes watched: many leave early, and many finish."""
    for watched in range(1, 25):
        yield watched, *(round(900 * stay**watched) + 2000 * (watched == 24) for stay in (0.85, 0.88))


def viewing_rows(draw: random.Random) -> Iterator[tuple[date, str, int, int]]:
    """A viewer who finishes the shows they like and soon drops the others. The titles are invented."""
    day = date(2023, 1, 9)
    liked = {"Harbour Lights": True, "Cold Orbit": False, "The Long Field": True, "Paper Crowns": False}
    for season in range(1, 6):
        for show, likes in liked.items():
            watched = 24 if draw.random() < (0.9 if likes else 0.1) else draw.randint(1, 5)
            for episode in range(1, watched + 1):
                day += timedelta(draw.randint(1, 3))
                yield day, show, season, episode
            day += timedelta(draw.randint(25, 45))
    yield from ((day + timedelta(episode), "Harbour Lights", 6, episode) for episode in (1, 2))


def write(path: Path, header: str, rows: Iterator[tuple[object, ...]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
    content = text.getvalue().encode()
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    write(folder / "usage.csv", "timestamp,provider,region,sku,os,quantity", usage_rows(random.Random(1)))
    write(folder / "viewing.csv", "date,show,season,episode", viewing_rows(random.Random(1)))
    write(folder / "cur.csv.gz", BILL_HEADER, bill_rows())
    write(folder / "episodes.csv", "episodes_watched,earlier_season,later_season", episode_rows())

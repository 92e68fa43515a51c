"""Write the synthetic example logs beside this script, or into the folder given. The seed is fixed."""

import csv
import random
import sys
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

START, DAYS = datetime(2026, 9, 7), 91


def usage_rows(draw: random.Random) -> Iterator[tuple[str, str, str, str, str, int]]:
    for hour in range(24 * DAYS):
        time, day = START + timedelta(hours=hour), hour // 24
        at_work = time.weekday() < 5 and 9 <= time.hour < 17
        workloads = {
            ("aws", "us-east-1", "m5.xlarge", "linux"): 20
            + at_work * draw.randint(2, 6),  # steady, with peaks
            ("azure", "eastus", "Standard_D4s_v5", "linux"): 6 + 2 * (day // 21),  # growing
            ("aws", "us-east-1", "c5.2xlarge", "linux"): at_work * draw.randint(8, 12),  # office hours
            ("aws", "us-east-1", "r4.large", "linux"): 8 * (day < 60),  # retired
        }
        yield from (
            (f"{time:%Y-%m-%d %H:%M}", *machine, count) for machine, count in workloads.items() if count
        )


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
    with open(path, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    write(folder / "usage.csv", "timestamp,provider,region,sku,os,quantity", usage_rows(random.Random(1)))
    write(folder / "viewing.csv", "date,show,season,episode", viewing_rows(random.Random(1)))

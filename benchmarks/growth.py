"""How time grows with ten times the rows, the machine types and the accounts."""

from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import organisation
import scale
import speed
from measuring import ADVISOR, header, python, row, side_by_side

MONTHS = 3
#: What every run pays, whatever its size. It is taken off, or it would hide a steep growth.
START_UP = python("import advisor.api")


def rows(path: Path, millions: int) -> Sequence[object]:
    path.mkdir()
    resources = millions * 1_000_000 // (MONTHS * scale.MONTH)
    for month in range(MONTHS):
        scale.write_month(path / f"month-{month}.parquet", month, resources, naming=1)
    return "usage", path


def types(path: Path, count: int) -> Sequence[object]:
    return (
        "recommend",
        speed.write_log(path.with_suffix(".csv"), speed.made_up_skus(count)),
        *speed.menu("mixed"),
    )


def accounts(path: Path, count: int) -> Sequence[object]:
    organisation.write_bill(path, count, MONTHS)
    return "portfolio", path, "--by", "account"


def compare(name: str, job: Callable[[Path, int], Sequence[object]], size: int) -> None:
    with TemporaryDirectory() as folder:
        jobs = [(*ADVISOR, *job(Path(folder, str(each)), each)) for each in (size, 10 * size)]
        start_up, small, large = (run.seconds for run in side_by_side(START_UP, *jobs, repeats=speed.TURNS))
    growth = (large - start_up) / (small - start_up)
    row(name.format(f"{size:,} to {10 * size:,}"), f"{small:.1f}", f"{large:.1f}", f"{growth:.1f}")


if __name__ == "__main__":
    header("from one size to ten times it", "seconds", "seconds", "times as long, start-up aside")
    compare("`usage`, {} million rows of Parquet", rows, 3)
    compare("`recommend`, {} types for a year", types, 100)
    compare("`portfolio --by account`, {} accounts, and so their rows", accounts, 50)

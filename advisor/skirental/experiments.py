"""The paper's experiments, each as a figure of labelled curves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats
from advisor.skirental.shops import Problem, Shop
from advisor.skirental.simulation import Point, Simulator

#: These settings, the lengths of use and the numbers of voters are the paper's own.
CAUTIONS = (0.25, 0.5, 0.75, 1.0)
BIASES = (10.0, 20.0, 50.0)
SPANS = (3, 1, 0.8)
VOTERS = (3, 5, 8)
#: Enough points for a smooth curve.
SIGMA_POINTS = 13
CAUTION_SWEEP = tuple(step / 20 for step in range(21))
STREAMING_SHOPS = (Shop.of("Google", 1.99, 29.99), Shop.of("Amazon", 2.99, 19.99))
_NUMBERS = {"deterministic": (2, 4), "randomized": (3, 5)}


@dataclass(frozen=True)
class Figure:
    title: str
    x: str  # the field of Point that the curves run along
    curves: dict[str, list[Point]]


def figure_of(title: str, points: Sequence[Point]) -> Figure:
    """Curves along sigma, labelled by whichever settings differ."""
    fields = ("algorithm", "caution", "bias", "predictions")
    varying = [name for name in fields if len({getattr(p, name) for p in points}) > 1] or ["algorithm"]
    curves: dict[str, list[Point]] = {}
    for point in points:
        parts = (point.algorithm if n == "algorithm" else f"{n} {getattr(point, n):g}" for n in varying)
        curves.setdefault(", ".join(parts), []).append(point)
    return Figure(title, "sigma", curves)


def _by_sigma(
    title: str,
    on: Simulator,
    algorithms: Sequence[str],
    cautions: Sequence[float],
    biases: Sequence[float] = (0.0,),
    voters: Sequence[int] = (),
) -> Figure:
    sigmas = np.linspace(0, len(on.used), SIGMA_POINTS).round(2).tolist()
    points = on.grid(algorithms, cautions, sigmas, biases=biases, voters=voters or (1,), multi=bool(voters))
    return figure_of(f"{title}, up to {len(on.used)} days", points)


def _figures_of(algorithm: str, long: Simulator, middle: Simulator, short: Simulator) -> Iterator[Figure]:
    """Those that the paper draws for the deterministic and the randomized algorithms alike."""
    single, multi = _NUMBERS[algorithm]
    for on in (long, middle, short):
        yield _by_sigma(f"Algorithm {single}: noise and caution", on, [algorithm], CAUTIONS)
    for caution in CAUTIONS:
        title = f"Algorithm {single}: bias, caution {caution:g}"
        for on in (long, middle):
            yield _by_sigma(title, on, [algorithm], [caution], biases=BIASES)
        title = f"Algorithm {multi}: number of predictions, caution {caution:g}"
        yield _by_sigma(title, middle, [algorithm], [caution], voters=range(1, max(VOTERS) + 1))
    for count in VOTERS:
        title = f"Algorithm {multi}: caution, {count} predictions"
        yield _by_sigma(title, middle, [algorithm], CAUTIONS, voters=[count])


def synthetic_figures(problem: Problem) -> Iterator[Figure]:
    """Use is uniform up to 3, 1 or 0.8 times b_1."""
    b_1 = float(problem.renter.buy / problem.renter.rent)
    long, middle, short = (Simulator.uniform(problem, max(round(span * b_1), 1)) for span in SPANS)
    for algorithm in _NUMBERS:
        yield from _figures_of(algorithm, long, middle, short)
    for count in VOTERS:
        for caution in CAUTIONS:
            title = f"Algorithm 4: bias, {count} predictions, caution {caution:g}"
            yield _by_sigma(title, middle, ["deterministic"], [caution], biases=BIASES, voters=[count])
    yield _by_sigma("Algorithm 4: the +1 term", middle, ["deterministic", "no-plus-one"], [0.5], voters=[5])
    yield _by_sigma("Algorithm 2 against Algorithm 3", long, list(_NUMBERS), [0.5, 1.0])
    truth = (long.used >= float(problem.break_even)).astype(float)
    cases = {"perfect prediction": [truth], "always wrong": [1 - truth]}
    yield _by_caution(f"Algorithm 2: caution, up to {len(long.used)} days", long, cases)


def _by_caution(title: str, on: Simulator, cases: dict[str, list[Floats]]) -> Figure:
    def curve(algorithm: str, votes: list[Floats]) -> list[Point]:
        return [
            Point(
                algorithm=algorithm,
                caution=c,
                sigma=None,
                bias=None,
                predictions=len(votes),
                mean_ratio=on.mean_ratio(algorithm, c, votes),
                max_days=len(on.used),
            )
            for c in CAUTION_SWEEP
        ]

    curves = {label: curve("deterministic", votes) for label, votes in cases.items()}
    return Figure(title, "caution", curves | {"no prediction": curve("break-even", [])})


def streaming_figures(shops: Sequence[Shop], previous: Floats, current: Floats) -> Iterator[Figure]:
    """`previous` and `current` count the viewers of two seasons who watched 1, 2, ... episodes."""
    problem = Problem(shops, horizon=len(current))
    on = Simulator(problem, current)
    point = float(problem.break_even)
    perfect = (on.used >= point).astype(float)
    drawn = np.full(len(current), previous @ perfect / previous.sum())
    mirrored = (len(current) - on.used >= point).astype(float)
    wrong = np.where(perfect > 0, 1 >= point, len(current) >= point).astype(float)  # noqa: SIM300
    single = {
        "perfect": [perfect],
        "prediction 1": [drawn],
        "prediction 2": [mirrored],
        "prediction 3": [wrong],
    }
    yield _by_caution("Streaming, Algorithm 2", on, single)
    several = {
        "three perfect": [perfect] * 3,
        "two perfect": [perfect, perfect, drawn],
        "one perfect": [perfect, drawn, mirrored],
        "none perfect": [drawn, mirrored, wrong],
    }
    yield _by_caution("Streaming, Algorithm 4", on, several)

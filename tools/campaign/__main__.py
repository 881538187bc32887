"""PYTHONPATH=tools python -m campaign [FAULTY [HEALTHY]] [--first SEED] [--save KIND SEED DIR]"""

import argparse
import sys
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import charge, draws, faulty


def _distribution(what: str, values: Iterable[float | None], within: float) -> None:
    sizes = sorted(abs(value) for value in values if value is not None)
    if sizes:
        median, high = sizes[len(sizes) // 2], sizes[len(sizes) * 19 // 20]
        print(
            f"{what}, {len(sizes)} runs: median {median:.1f}, 19 in 20 within {high:.1f}, "
            f"worst {sizes[-1]:.1f}; {sum(size <= within for size in sizes)} within {within}"
        )


def _tally(kind: str, results: Iterable[list[str]]) -> int:
    runs = failed = 0
    for problems in results:
        runs, failed = runs + 1, failed + bool(problems)
        for problem in problems:
            print(problem, flush=True)
    print(f"{kind}: {runs - failed} passed, {failed} failed", flush=True)
    return failed


def main(faulty_runs: int = 5000, healthy_runs: int = 1000, first: int = 0) -> int:
    with ProcessPoolExecutor() as pool:
        failed = _tally("faulty", pool.map(faulty, range(first, first + faulty_runs), chunksize=5))
        outcomes = list(pool.map(charge, range(first, first + healthy_runs)))
    failed += _tally("healthy", (each.problems for each in outcomes))
    _distribution("events in a charge", (each.events for each in outcomes), 12)
    for metered, what, pct, points in (
        (False, "no current sensor", 12, 8),
        (True, "a meter", 1.5, 4),
    ):
        chosen = [each for each in outcomes if each.metered == metered]
        _distribution(f"count with {what}, % off", (each.count_error_pct for each in chosen), pct)
        _distribution(
            "  state of charge at the end, points off", (each.soc_error for each in chosen), points
        )
    return int(failed > 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("faulty", type=int, nargs="?", default=5000)
    parser.add_argument("healthy", type=int, nargs="?", default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--save", nargs=3, metavar=("faulty|healthy", "SEED", "DIR"), help="write one run as files"
    )
    given = parser.parse_args()
    if given.save:
        kind, seed, folder = given.save
        print((draws.healthy if kind == "healthy" else draws.faulty)(int(seed)).save(Path(folder)))
    else:
        sys.exit(main(given.faulty, given.healthy, given.first))

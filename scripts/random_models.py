"""Check the modelling layer on many small random models, against brute force or a plain linear program.

python scripts/random_models.py --seeds 20000
"""

import argparse
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from model.agreement import CHECKS


def checked(task):
    """Return the seconds that one seed takes, truth included; whether the solver left it unproven; and any fault."""
    kind, seed = task
    began, unproven, fault = time.perf_counter(), False, None
    try:
        unproven = CHECKS[kind](seed) is False
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # pytest's own failures are no Exception.
        fault = f"{kind} {seed}: {error!r:.200}"
        print(fault, file=sys.stderr, flush=True)
    return time.perf_counter() - began, unproven, fault


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(CHECKS)}; all by default")
    parser.add_argument("--seeds", type=int, default=20_000, help="in all, shared evenly among the kinds")
    parser.add_argument("--first-seed", type=int, default=0, help="of each kind, to try models that are new")
    parser.add_argument("--workers", type=int, help="processes; one for each core by default")
    arguments = parser.parse_args()
    kinds, faults = arguments.kinds or list(CHECKS), []
    seeds = range(arguments.first_seed, arguments.first_seed + math.ceil(arguments.seeds / len(kinds)))
    print("| Kind | Seeds | Disagree | Unproven | Over 1 s | Slowest, s | Its seed |", "|" + " --- |" * 7, sep="\n")
    with ProcessPoolExecutor(arguments.workers) as pool:
        for kind in kinds:
            times, unproven, found = zip(
                *pool.map(checked, [(kind, seed) for seed in seeds], chunksize=10), strict=True
            )
            faults += (wrong := [each for each in found if each])
            cells = (
                len(seeds),
                len(wrong),
                sum(unproven),
                sum(each > 1 for each in times),
                f"{max(times):.1f}",
                seeds[times.index(max(times))],
            )
            print(f"| {kind} | {' | '.join(map(str, cells))} |", flush=True)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()

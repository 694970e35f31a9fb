"""How much faster a batch is on two cores than on one. Run it on a quiet machine.

python tests/benchmarks/batch.py [--sites 60] [--repeats 3]
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pvlib

import pvsim

TARGET = 1.6


def seconds(sites, out, workers):
    """From the call to the table, the start of the workers included."""
    models = {"rack": pvsim.presets.open_rack(), "tracker": pvsim.presets.tracker()}
    sweep = {"array.pitch": ["4 m", "6 m"]}
    start = time.perf_counter()
    table = pvsim.run_batch(sites, models, out=out, sweep=sweep, workers=workers)
    elapsed = time.perf_counter() - start
    if not (table.status == "ran").all():
        sys.exit(f"Not every run was made: {set(table.error)}")
    shutil.rmtree(out)
    return elapsed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=60)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    year = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    times = {1: [], 2: []}
    with tempfile.TemporaryDirectory() as folder:
        sites = [shutil.copy(year, Path(folder, f"{n}.csv")) for n in range(options.sites)]
        for _ in range(options.repeats):
            for workers, taken in times.items():
                taken.append(seconds(sites, Path(folder, "out"), workers))
    one, two = min(times[1]), min(times[2])
    print(f"{4 * options.sites} hourly years: {one:.1f} s on one core, {two:.1f} s on two")
    print(f"Two cores are {one / two:.2f} times as fast (target: {TARGET})")
    return 0 if one / two >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())

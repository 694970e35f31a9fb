"""Memory and time of a streamed run of 1-second data: python tests/benchmarks/stream.py

It writes over 2 GB into the temporary folder. Each length runs in a process of its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pvsim

DAY = 86_400


def chunks(days):
    rng, second = np.random.default_rng(0), np.arange(DAY)
    sun = np.maximum(np.sin((second / DAY - 0.25) * 2 * np.pi), 0)
    for start in pd.date_range("2021", periods=days):
        cloud, gust = (np.interp(second, second[::30], rng.random(DAY // 30)) for _ in range(2))
        columns = {
            "poa_global": 1000 * sun * cloud,
            "temp_air": 10 + 12 * sun,
            "wind_speed": 6 * gust,
        }
        yield pd.DataFrame(columns, pd.date_range(start, periods=DAY, freq="s"))


def measure(days):
    module = pvsim.Module(electrical=pvsim.SingleDiode.from_cec("Canadian_Solar_Inc__CS5P_220M"))
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "run.h5"), time.perf_counter()
        pvsim.presets.extended_faiman(module=module).stream(chunks(days), path)
        seconds, start = time.perf_counter() - start, time.perf_counter()
        pvsim.load(path, start="2021-01-20", end="2021-01-21", columns=["temp_cell"])
        reading = time.perf_counter() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in kB.
        print(
            f"{days * DAY:>11,} rows: {seconds:5.1f} s, {seconds / days / DAY * 1e6:.2f} µs a row, "
            f"peak {peak:.0f} MB, file {path.stat().st_size / 1e6:.0f} MB, "
            f"one day of one column back in {reading * 1e3:.0f} ms"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(int(sys.argv[1]))
    else:
        for length in (36, 365):
            subprocess.run([sys.executable, __file__, str(length)], check=True)

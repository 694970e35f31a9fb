"""`pvsim serve` as a user meets it in Chromium: `python tests/benchmarks/serve.py [CHANGES]`.

It needs playwright, psutil and chromium. The weather is the example's hourly year.
"""

import re
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pvlib
from playwright.sync_api import sync_playwright

import pvsim

CHANGES = int(sys.argv[1]) if sys.argv[1:] else 1000
SLIDERS = [
    ("open_rack", "array.tilt", "deg", [21, 23, 25, 27, 33, 35, 37]),
    ("open_rack", "array.albedo", "", [0.11, 0.13, 0.15, 0.17, 0.19, 0.21, 0.23]),
    ("rooftop", "array.standoff", "m", [0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09]),
    ("tracker", "array.gcr", "", [0.31, 0.32, 0.33, 0.34, 0.35, 0.36, 0.37]),
]
# From a change to the first frame that has its answer, in ms.
CHANGE = """async ([id, value]) => {
    const [node, start] = [document.getElementById(id), performance.now()];
    const isShown = () => document.body.matches(":not(.starting, .stale)");
    if (node) {
        node.value = value;
        node.dispatchEvent(new Event(node.type === "range" ? "input" : "change"));
    }
    await new Promise((resolve) => {
        const watch = new MutationObserver(() => isShown() && resolve(watch.disconnect()));
        if (isShown()) resolve();
        else watch.observe(document.body, { attributes: true });
    });
    await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""


def plain_run(weather, preset, path, value):
    """In ms: the same design, new to this process as it is to the server."""
    start = time.perf_counter()
    getattr(pvsim.presets, preset)().with_parameters({path: value}).simulate(weather)
    return 1000 * (time.perf_counter() - start)


def changes(page, server):
    weather = pvsim.read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    for preset, path, unit, values in SLIDERS:
        page.evaluate(CHANGE, ["preset", preset])
        getattr(pvsim.presets, preset)().simulate(weather)
        shown, plain, cpu = [], [], sum(server.cpu_times()[:2])
        for value in values:
            shown.append(page.evaluate(CHANGE, [f"field:{path}:slider", value]))
            plain.append(plain_run(weather, preset, path, f"{value} {unit}"))
        cpu = 1000 * (sum(server.cpu_times()[:2]) - cpu) / len(values)
        shown, plain = statistics.median(shown), statistics.median(plain)
        print(
            f"{preset}, {path}: shown in {shown:.0f} ms ({cpu:.0f} ms of the server's CPU); a "
            f"plain run takes {plain:.0f} ms, so the bar is {1.5 * plain + 100:.0f} ms"
        )


def memory(page, server):
    """Every change is to a design that is new."""
    tools = page.context.new_cdp_session(page)
    page.evaluate(CHANGE, ["preset", "open_rack"])
    for count in range(1, CHANGES + 1):
        page.evaluate(CHANGE, ["field:array.tilt", f"{10 + 40 * count / CHANGES:.4f}"])
        if count % (CHANGES // 5) == 0:
            tools.send("HeapProfiler.collectGarbage")
            heap, nodes = tools.send("Runtime.getHeapUsage"), tools.send("Memory.getDOMCounters")
            print(
                f"After {count:,} changes: the server holds {server.memory_info().rss / 1e6:.0f} "
                f"MB, and the page {heap['usedSize'] / 1e6:.1f} MB in {nodes['nodes']:,} nodes"
            )


with sync_playwright() as driver:
    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    page = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
    start = time.perf_counter()
    command = [sys.executable, "-m", "pvsim", "serve", "--no-browser"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            printed = time.perf_counter() - start
            page.goto(address)
            page.evaluate(CHANGE, ["", None])
            print(
                f"The address is printed after {printed:.1f} s, and the first answer shown after "
                f"{time.perf_counter() - start:.1f} s ({sum(server.cpu_times()[:2]):.1f} s of the "
                "server's CPU); the bar is 5 s"
            )
            changes(page, server)
            memory(page, server)
        finally:
            server.terminate()

"""The console on the Dutch feed: how soon it is drawn, how it responds, what an update weighs."""

import shutil
import statistics
import tempfile
from pathlib import Path
from typing import Final

import click
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.live_system import Deployment, until
from benchmarks.table import DUTCH_FEED, Figure, data_option, report

OFFLINE: Final = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_VISITS: Final = 5
_REPEATS: Final = 5
_ACTIONS: Final = {
    "show an instruction": "#instruction-list li:nth-child({turn}) .show",
    "zoom the map": "#map-zoom button",
    "zoom the diagram": "#diagram-zoom button:nth-child(2)",
}
# A task queued from an animation frame runs once that frame has been painted.
_PAINTED: Final = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
_FIRST_VIEW: Final = f"""async () => {{
    const parts = ["#map .trains path", "#diagram .lines g", "#instruction-list li"];
    do {{ {_PAINTED} }} while (!parts.every((part) => document.querySelector(part)));
    {_PAINTED}
    return performance.now() / 1000;
}}"""
_CLICK: Final = f"""async (selector) => {{
    const began = performance.now();
    document.querySelector(selector).click();
    {_PAINTED}
    return performance.now() - began;
}}"""
_UPDATE_BYTES: Final = """() => {
    const entries = performance.getEntriesByType("resource");
    const last = (path) => entries.findLast(({ name }) => name.includes(path)).transferSize;
    return d3.sum(["console/status", "console/plan", "v1/disturbances", "v1/decisions"], last);
}"""


def visit(browser: Browser, url: str) -> tuple[Page, float]:
    """A page with an empty cache, and the seconds until its first view was painted."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.goto(url, wait_until="commit")
    return page, page.evaluate(_FIRST_VIEW)


def measure(browser: Browser, url: str) -> list[Figure]:
    seconds = []
    for _ in range(_VISITS):
        page, took = visit(browser, url)
        seconds.append(took)
        page.close()
    slowest = max(seconds)
    first = f"median {statistics.median(seconds):.2f} s, slowest {slowest:.2f} s"
    figures = [
        Figure(f"first view, {_VISITS} visits with an empty cache", first, "2 s", slowest <= 2)
    ]

    page, _ = visit(browser, url)
    for name, selector in _ACTIONS.items():
        turns = range(1, _REPEATS + 1)
        ms = statistics.median(page.evaluate(_CLICK, selector.format(turn=t)) for t in turns)
        figures.append(
            Figure(f"{name}, click to paint, median", f"{ms:.0f} ms", "200 ms", ms <= 200)
        )

    blockage = {"kind": "blocked", "from": "Utrecht Centraal", "to": "Geldermalsen"}
    page.request.post(
        f"{url}/api/v1/disturbances", data=blockage | {"start": "8:10", "end": "8:40"}
    )
    for sign in ("#map .signs g", "#disturbance-list :text('blocked')"):
        page.wait_for_selector(sign, state="attached")
    kilobytes = page.evaluate(_UPDATE_BYTES) / 1000
    update = Figure("an update, as transferred", f"{kilobytes:.0f} kB", "300 kB", kilobytes <= 300)
    return [*figures, update]


@click.command()
@data_option
def main(data: Path) -> None:
    """Measure the console in headless Chromium, at 08:00 under the paper's delays."""
    if not (chromium := shutil.which("chromium")):
        raise click.ClickException("chromium is not on PATH")
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder)) as deployment,
        sync_playwright() as playwright,
    ):
        gateway = deployment.serve("gateway")
        deployment.serve_all("0123", data / DUTCH_FEED, "--at=08:00", "--random-delays=1")
        until(lambda: gateway.json("/api/v1/plan").get("areas_missing") == [])
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        figures = measure(browser, f"http://127.0.0.1:{gateway.port}")
    report(figures)


if __name__ == "__main__":
    main()

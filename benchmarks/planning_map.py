"""Times a planning map in headless Chromium, offline: `python -m benchmarks.planning_map MAP.html`.

`dss-ordgdp init` writes such a map. It counts as usable once a search has shown a load's path on the screen.
"""

import argparse
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from .measuring import print_header, print_row

PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def steps(page: Page, path: Path) -> Iterator[tuple[str, Callable[[], object]]]:
    def find_last_load() -> None:
        page.fill("#search", page.evaluate("DATA.loads.at(-1).name"))
        page.press("#search", "Enter")
        page.wait_for_selector("#details >> text=Path to the source")

    def drag() -> None:
        page.mouse.move(400, 400)
        page.mouse.down()
        page.mouse.move(450, 420)
        page.mouse.up()

    yield "open", lambda: page.goto(path.resolve().as_uri())
    yield "find a load and show its path", find_last_load
    yield "pick it", page.get_by_role("button", name="Mark as critical").click
    yield "show the whole map", page.get_by_role("button", name="Fit").click
    yield "colour by zones", lambda: page.select_option("#colouring", "zones")
    yield "drag", drag


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    path = parser.parse_args().map
    print_header(["step", "seconds", "since the start"])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_context(offline=True, viewport={"width": 1280, "height": 800}).new_page()
        started = time.monotonic()
        for name, step in steps(page, path):
            before = time.monotonic()
            step()
            page.evaluate(PAINTED)
            now = time.monotonic()
            print_row([name, f"{now - before:.1f}", f"{now - started:.1f}"])
        buses, loads = page.evaluate("[DATA.buses.length, DATA.loads.length]")
    print(f"\n{buses:,} buses and {loads:,} loads, in {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()

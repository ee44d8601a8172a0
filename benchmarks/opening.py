"""Times the opening of a report in headless Chromium, offline: `python -m benchmarks.opening REPORT.html`."""

import argparse
import shutil
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from .planning_map import PAINTED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    path = parser.parse_args().report
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page, started = browser.new_context(offline=True).new_page(), time.monotonic()
        page.goto(path.resolve().as_uri())
        page.evaluate(PAINTED)
        print(f"{path.stat().st_size / 1e6:.1f} MB, loaded and painted in {time.monotonic() - started:.1f} s")


if __name__ == "__main__":
    main()

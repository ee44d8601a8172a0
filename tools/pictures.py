"""Takes the manual's pictures: `python -m tools.pictures DEMO_PLAN TUTORIAL_FOLDER`. It needs Chromium."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from .manual import DOCS

WINDOW_WIDTH, WINDOW_HEIGHT = 1280, 800


def take_pictures(page: Page, demo: Path, tutorial: Path) -> None:
    page.goto((demo / "report.html").as_uri())
    height = page.evaluate("document.querySelector('.facilities').getBoundingClientRect().bottom + 16")
    page.screenshot(
        path=DOCS / "report.png",
        full_page=True,
        clip={"x": 0, "y": 0, "width": WINDOW_WIDTH, "height": height},
    )
    page.goto((tutorial / "plan" / "report.html").as_uri())
    page.locator("figure:has(#restoration-chart)").screenshot(path=DOCS / "restoration.png")
    page.locator("figure:has(#plan-map)").screenshot(path=DOCS / "projects.png")
    page.goto((tutorial / "curve" / "report.html").as_uri())
    page.locator("figure:has(#reliability-chart)").screenshot(path=DOCS / "sweep.png")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        window = browser.new_page(viewport={"width": WINDOW_WIDTH, "height": WINDOW_HEIGHT})
        take_pictures(window, *(Path(folder).resolve() for folder in sys.argv[1:]))

"""The pages in headless Chromium, offline. Any console message, script error or request fails a test."""

import shutil
from dataclasses import replace

import pytest

from dss_ordgdp.report import plan_files, sweep_files
from dss_ordgdp.report.maps import map_data
from dss_ordgdp.settings import Cover
from dss_ordgdp.storage.plan_folder import load_plan
from tests.ac.field_study import field_plan
from tests.report.plans import HOSTILE, bare_plan, named, small_plan, small_sweep

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def open_page(browser, tmp_path):
    path, troubles = tmp_path / "report.html", []
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 800})

    def opened(content):
        path.write_bytes(content)
        page = context.new_page()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert troubles == []


def pick(page, position, title):
    page.select_option("#storm-picker", str(position))
    expect(page.locator("#storm-title")).to_have_text(title)


def drawn(page, style, figure="#storm-map"):
    """How many lines or markers of a style the figure holds."""
    paths = page.locator(f"{figure} > svg > path.{style}").all()
    return sum(path.get_attribute("d").count("M") for path in paths)


def test_the_maps_show_backups_and_each_device(open_page, tmp_path_factory):
    page = open_page((field_plan(tmp_path_factory.getbasetemp()).folder / "report.html").read_bytes())
    assert [drawn(page, style, "#plan-map") for style in ("backup", "new-switch")] == [1, 5]
    for position, title, counts in [(2, "Storm backup", [1, 1, 0]), (3, "Storm tie", [0, 3, 0])]:
        pick(page, position, title)
        assert [drawn(page, style) for style in ("backup", "opened", "critical-off")] == counts


def test_the_maps_show_the_plan_and_the_storm_that_is_picked(open_page):
    page = open_page(plan_files(small_plan())["report.html"])
    styles = ("hardened", "built", "new-switch", "generator", "critical")
    assert [drawn(page, style, "#plan-map") for style in styles] == [2, 1, 1, 1, 1]
    styles = ("damaged", "saved", "island", "dead", "closed", "opened", "generator", "critical-off")
    for position, title, counts in [
        (0, "Normal day", [0, 0, 0, 0, 0, 0, 0, 0]),
        (1, "Storm 1", [1, 1, 0, 0, 1, 0, 0, 0]),
        (2, "Storm 2", [2, 0, 2, 0, 0, 0, 1, 0]),
        (3, "Storm 3", [2, 0, 0, 3, 0, 0, 1, 0]),
        (4, "Storm 4", [1, 0, 0, 2, 0, 1, 0, 1]),
    ]:
        pick(page, position, title)
        assert [drawn(page, style) for style in styles] == counts, title


def test_the_demo_report_opens_offline_and_its_map_follows_the_storm(open_page, demo_folder):
    plan = load_plan(demo_folder)
    page = open_page((demo_folder / "report.html").read_bytes())
    expect(page.locator(".findings")).to_contain_text(f"${plan.solution.cost:,.0f}")
    assert drawn(page, "hardened", "#plan-map") == len(plan.solution.design.hardened)
    pick(page, 0, "Normal day")
    calm = page.locator("#storm-map").screenshot()
    assert drawn(page, "damaged") == drawn(page, "dead") == 0

    design = plan.solution.design
    present = plan.study.network.edge.keys() | design.new_lines
    out = [storm.lines_out(design) & present for storm in plan.scenarios]
    worst = out.index(max(out, key=len))
    pick(page, worst + 1, f"Storm {plan.scenarios[worst].id}")
    assert page.locator("#storm-map").screenshot() != calm
    assert drawn(page, "damaged") == len(out[worst]) > 0
    assert drawn(page, "load-low", "#voltage-profile") > 0


def test_voltages_reach_the_right_bus(open_page):
    page = open_page(plan_files(small_plan())["report.html"])
    pick(page, 1, "Storm 1")
    page.select_option("#colouring", "voltage")
    expect(page.locator("#storm-map .legend")).to_contain_text("Under 0.917 pu")
    assert [drawn(page, f"volts-{band}") for band in range(5)] == [1, 2, 1, 1, 0]
    assert drawn(page, "load-low", "#voltage-profile") == 3
    page.locator("#storm-map > svg > path.critical").hover(force=True)
    expect(page.locator("#storm-map .tip")).to_contain_text("Bus c, fed from the grid, 0.900 to 0.910 pu")


def test_a_storm_in_a_table_leads_to_its_map_and_generators(open_page):
    page = open_page(plan_files(small_plan())["report.html"])
    page.get_by_role("link", name="2", exact=True).click()
    expect(page.locator("#storm-title")).to_have_text("Storm 2")
    expect(page.locator("#storm-facts")).to_contain_text("−50 of 82.5 kvar")


def test_names_stay_text(open_page):
    page = open_page(plan_files(small_plan(HOSTILE))["report.html"])
    pick(page, 2, f"Storm {HOSTILE}2")
    assert HOSTILE in page.locator("h1").text_content()
    assert HOSTILE in page.locator("#storm-facts").text_content()
    assert page.locator("img").count() == 0
    assert open_page(sweep_files(small_sweep(HOSTILE))["report.html"]).locator("img").count() == 0


def test_the_planners_own_words_stay_text(open_page, tmp_path_factory):
    plan = load_plan(field_plan(tmp_path_factory.getbasetemp()).folder)
    plan = named(plan, pump=HOSTILE, hospital=HOSTILE + "2", mill=HOSTILE + "3")
    page = open_page(
        plan_files(replace(plan, study=replace(plan.study, cover=Cover(*[HOSTILE] * 4))))["report.html"]
    )
    pick(page, 4, "Storm island")
    for part in ("h1", ".credits", ".projects", ".facilities", "#upgrades", "#worth", "#storm-facts"):
        assert HOSTILE in page.locator(part).text_content(), part
    assert page.locator("img").count() == 0


def test_projects_the_bill_the_reasons_and_the_map_lead_to_one_another(open_page, tmp_path_factory):
    page = open_page((field_plan(tmp_path_factory.getbasetemp()).folder / "report.html").read_bytes())
    targets = page.eval_on_selector_all("a[href^='#']", "links => links.map((link) => link.hash)")
    assert [target for target in set(targets) if page.locator(target).count() != 1] == []
    page.locator(".projects a", has_text="diesel").click()
    for link, words in (("Why", "Generator, 500 kW unit"), ("Bill", "critical load"), ("Map", "500 kW unit")):
        row = page.locator("tr:target")
        expect(row).to_contain_text("diesel")
        expect(row).to_contain_text(words)
        before = page.locator("#plan-map").inner_html()
        row.get_by_role("link", name=link).click()
    expect(page.locator("#plan-map")).to_be_in_viewport()
    assert page.locator("#plan-map").inner_html() != before


def test_a_bare_plan(open_page):
    page = open_page(plan_files(bare_plan())["report.html"])
    pick(page, 1, "Storm calm")
    assert drawn(page, "from-grid") == 5
    expect(page.locator(".overview")).to_contain_text("Nothing.")


def test_storms_beyond_the_size_allowed_are_left_out_and_said_to_be(open_page, monkeypatch):
    monkeypatch.setattr(map_data, "PACKED_BYTES_ALLOWED", 1200)
    page = open_page(plan_files(small_plan())["report.html"])
    offered = page.locator("#storm-picker option").all_text_contents()
    assert offered[0] == "Normal day"
    assert all("fails AC" in label for label in offered[1:])
    expect(page.locator("#storms")).to_contain_text(f"{5 - len(offered)} storms cannot be picked")


def test_a_sweep_draws_each_point(open_page):
    sweep = small_sweep()
    page = open_page(sweep_files(sweep)["report.html"])
    charts = ("cost-chart", "reliability-chart", "time-chart")
    assert [page.locator(f"#{chart} .chart .point").count() for chart in charts] == [6, 6, 7]
    assert page.locator("#split-chart rect").count() == 12
    for points in (sweep.points[:1], sweep.points[-1:]):
        page = open_page(sweep_files(replace(sweep, points=points))["report.html"])
        assert page.locator("#time-chart .chart .point").count() == 1

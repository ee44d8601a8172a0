"""The map to plan from, used as a planner would: search, click, pick, copy, paste and plan."""

import json
import math
import re
import shlex
import shutil

import networkx as nx
import openpyxl
import pytest

import dss_ordgdp
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.storage.plan_folder import load_plan
from dss_ordgdp.workbook import read_study
from tests.ac.field_study import field_plan
from tests.browser import expect, needs_chromium, offline_page
from tests.commands import IEEE34, run
from tests.opendss.plain_engine import load_in_plain_engine
from tests.report.plans import HOSTILE
from tests.test_docs import blocks
from tests.workbook.samples import put

# In feet, to scale:  sub -trunk- a -cable- b -tail- 3-12, and a fused tap from a to d.
MODEL = """new circuit.town bus1=sub basekv=12.47
new line.trunk bus1=sub bus2=a length=1 units=mi
new line.cable bus1=a bus2=b length=0.5 units=mi
new line.tail bus1=b bus2=3-12 length=0.5 units=mi
new line.tap bus1=a.2 bus2=d.2 phases=1 length=1 units=mi
new recloser.r1 monitoredobj=line.cable monitoredterm=1
new fuse.f1 monitoredobj=line.tap monitoredterm=1
new transformer.t1 phases=1 buses=[d.2 low.1] kvs=[7.2 0.24] kvas=[50 50]
new load.clinic bus1=3-12 kv=12.47 kw=90
new load.house bus1=low.1 phases=1 kv=0.24 kw=5
new load.shop bus1=low.1 phases=1 kv=0.24 kw=8
set voltagebases=[12.47 0.416]
calcvoltagebases
buscoords xy.csv
"""


@pytest.fixture
def town(tmp_path):
    (tmp_path / "xy.csv").write_text("sub,1000,0\na,6280,0\nb,8920,0\n3-12,11560,0\nd,6280,5280\n")
    (tmp_path / "Master.dss").write_text(MODEL)
    return tmp_path / "Master.dss"


def find(page, name):
    page.fill("#search", name)
    page.press("#search", "Enter")


def press(page, text):
    page.get_by_role("button", name=text, exact=True).click()


def fact(page, label):
    return page.locator(f"#details dt:text-is('{label}') + dd").first.text_content()


def drawn(page, style):
    return sum(path.get_attribute("d").count("M") for path in page.locator(f".map > svg > .{style}").all())


def click_at(page, frame, place):
    x, y = page.evaluate(
        f"""() => {{ const map = byId("{frame}").feederMap; map.canvas.scrollIntoView();
        const point = new DOMPoint(...map.onScreen({place})).matrixTransform(map.canvas.getScreenCTM());
        return [point.x, point.y]; }}"""
    )
    page.mouse.click(x, y)


def paste(page, kind, book):
    """Through the clipboard, into the sheet and cell that the page names."""
    page.click(f"#copy-{kind}")
    page.evaluate("document.body.append(html('textarea', {id: 'pasted'}))")
    page.press("#pasted", "ControlOrMeta+v")
    text = page.input_value("#pasted")
    page.evaluate("byId('pasted').remove()")
    where = page.locator(f"#rows-{kind} ~ .note").first.text_content()
    title, first = re.search(r"“(.*)”.*\(A(\d+)\)", where).groups()
    for number, row in enumerate(text.splitlines(), start=int(first)):
        for column, value in enumerate(row.split("\t"), start=1):
            book[title].cell(number, column).value = value or None


@needs_chromium
def test_a_load_and_a_tie_picked_on_ckt5_reach_the_plan(public_data, executor, tmp_path):
    master, study = public_data / "feeders" / "epri" / "ckt5" / "Master_ckt5.dss", tmp_path / "study.xlsx"
    dss_ordgdp.init(master, study)
    feeder = read_feeder(master, executor)
    engine, graph, book = (
        load_in_plain_engine(feeder.files, tmp_path / "plain"),
        nx.Graph(),
        openpyxl.load_workbook(study),
    )
    for name in engine.PDElements.AllNames():
        engine.Circuit.SetActiveElement(name)
        graph.add_edge(*(bus.split(".")[0] for bus in engine.CktElement.BusNames()[:2]), name=name.lower())
    load, tie_end = "mdv201_hn_1_380_c1012407-1c0", "28285"
    engine.Circuit.SetActiveElement(f"load.{load}")
    buses = nx.shortest_path(graph, engine.CktElement.BusNames()[0].split(".")[0], "sourcebus")
    path = [
        feeder.network.edge[graph.edges[ends]["name"].removeprefix("line.")]
        for ends in nx.utils.pairwise(buses)
    ]

    with offline_page(tmp_path / "study-map.html") as page:
        find(page, load[-12:].upper())
        assert drawn(page, "selected-lines") == len(path)
        exposed_miles = sum(edge.miles for edge in path if edge.can_fail)
        assert float(fact(page, "Exposed to storms").split()[0]) == pytest.approx(exposed_miles, abs=0.006)
        press(page, "Mark as critical")
        page.get_by_label("Display name").fill("County Hospital")
        press(page, "Start a tie here")
        find(page, f"bus.{tie_end}")
        press(page, "End the tie here")
        paste(page, "marked", book)
        paste(page, "ties", book)
    # Only the tie can feed the load once the line next to it is down.
    last_line = next(edge.name for edge in path if edge.kind == "line" and not edge.secondary)
    put(book, "Scenarios", 2, Scenario="Ice", Damaged_lines=last_line, Even_if_hardened="yes")
    book.save(study)

    result = dss_ordgdp.plan(
        master, tmp_path / "plan", study=study, scenarios=0, damage_rate=0, ac="off", jobs=1
    )
    planned = load_plan(result.folder).study
    assert [(ld.name, ld.display_name) for ld in planned.network.loads if ld.critical] == [
        (load, "County Hospital")
    ]
    (tie,) = planned.options.new_lines
    assert (result.new_lines, tie.edge.to_bus) == ((tie.edge.name,), tie_end)
    ends_ft = [(planned.network.bus[bus].x, planned.network.bus[bus].y) for bus in tie.edge.ends]
    assert tie.edge.miles == pytest.approx(1.3 * math.dist(*ends_ft) / 5280, abs=0.011)


@needs_chromium
def test_layers_clicks_and_rows_follow_a_rearranged_workbook(town, executor, tmp_path):
    study, hostile = tmp_path / "study.xlsx", HOSTILE.replace("\x07", "")
    dss_ordgdp.init(town, study)
    book = openpyxl.load_workbook(study)
    put(book, "Settings", "Title", Value=f"T{hostile}")
    put(book, "Loads", "clinic", Critical="yes", Display_name=f"C{hostile}", Note="Dialysis")
    put(book, "Lines", "cable", Underground="yes")
    put(book, "New lines", 2, Name="old", From_bus="SUB.1.2.3", To_bus="d", Length=2)
    put(book, "New lines", 1, Length="Length (km)")
    book["New lines"].insert_cols(1)
    book["New lines"]["A1"] = "Work order"
    book.save(study)
    run("inspect", town, "--study", study, "--map", tmp_path / "town.html")

    with offline_page(tmp_path / "town.html") as page:
        assert [drawn(page, s) for s in ("group-0", "group-2", "fuse", "breaker", "proposed")] == [
            3,
            2,
            1,
            2,
            1,
        ]
        bar, trunk = (page.locator(s).bounding_box() for s in (".scale-bar path", ".map > svg > .group-0"))
        assert page.text_content(".scale-bar") == "2,000 ft"
        assert bar["width"] / trunk["width"] == pytest.approx(2000 / 10560, rel=0.05)
        page.uncheck("#show-devices")
        assert drawn(page, "fuse") == 0
        page.select_option("#colouring", "zones")
        click_at(page, "planning-map", "middle(DATA.edges.findIndex((e) => e.name === 'tail'))")
        assert (fact(page, "Line"), drawn(page, "selected-lines")) == ("tail", 2)

        click_at(page, "planning-map", "DATA.buses.find((bus) => bus.name === '3-12')")
        assert page.text_content("#details h2") == f"C{hostile}"
        assert (fact(page, "Exposed to storms"), fact(page, "Note")) == ("1.5 miles", "Dialysis")
        devices = page.locator("#details li").all_text_contents()
        assert devices == ["Recloser r1 on cable", "Assumed feeder breaker on trunk"]
        press(page, "Add a generator site")
        press(page, "Start a tie here")
        expect(page.locator("#details")).to_contain_text("Choose its other end")
        find(page, "house")
        press(page, "End the tie here")
        find(page, "bus.d")
        press(page, "Mark its loads as critical")
        page.get_by_label("Display name").fill(hostile)
        for kind in ("marked", "ties", "sites"):
            paste(page, kind, book)
        assert page.locator("img").count() == 0
    book.save(study)

    read = read_study(read_feeder(town, executor).network, study)
    network, options = read.network, read.options
    assert network.load["shop"].display_name == f"{hostile} (2 of 2)"
    assert [site.bus for site in options.sites] == ["3-12"]
    tie = options.new_lines[1].edge
    assert (tie.ends, tie.phases, tie.miles) == (("3-12", "d"), (1,), pytest.approx(1.3 * 2**0.5, abs=0.005))


@needs_chromium
def test_the_reports_map_numbers_projects_and_links_to_the_bill(tmp_path_factory):
    with offline_page(field_plan(tmp_path_factory.getbasetemp()).folder / "report.html") as page:
        purchases = page.evaluate("DATA.purchases")
        numbers = sorted({str(bought["project"]) for bought in purchases})
        assert sorted(page.locator("#plan-map .project-marker").all_text_contents()) == numbers
        for position, bought in enumerate(purchases):
            page.evaluate("([kind, name]) => showOnMap(kind, name)", [bought["kind"], bought["name"]])
            assert drawn(page, "ring") > 0
            click_at(page, "plan-map", f"purchasePlace(DATA.purchases[{position}])")
            assert page.evaluate("location.hash") == f"#buy-{position}"
        page.locator("#plan-map").get_by_role("button", name="Fit").click()
        page.locator("#plan-map .project-marker", has_text="1").click(force=True)
        assert purchases[int(page.evaluate("location.hash").rpartition("-")[2])]["project"] == 1


def page_data(path):
    return json.loads(re.search(r'id="report-data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def test_a_map_replaces_only_a_map(town, tmp_path):
    own = tmp_path / "study-map.html"
    own.write_text("<p>Mine</p>")
    for critical in ("clinic", "t1"):
        run("init", town, "--out", tmp_path / "study.xlsx", "--critical", critical, "--overwrite")
    assert sorted(path.name for path in tmp_path.glob("*.html")) == ["study-map-2.html", "study-map.html"]
    loads = page_data(tmp_path / "study-map-2.html")["loads"]
    assert [load["name"] for load in loads if load.get("critical")] == ["house", "shop"]
    for flags, words in (
        (["--map", own], "no map of ours"),
        (["--map", town], "ends in .html"),
        (["--study", tmp_path / "study.xlsx"], "Add --map"),
    ):
        assert words in run("inspect", town, *flags, exit_code=2).output
    assert (own.read_text(), town.read_text()) == ("<p>Mine</p>", MODEL)


def test_the_manuals_commands_run_and_both_draw_the_same_map(tmp_path, monkeypatch):
    shutil.copytree(IEEE34, tmp_path / "feeder")
    monkeypatch.chdir(tmp_path)
    maps = []
    for command in blocks("map.md", "console"):
        run(*shlex.split(command)[1:])
        maps.append(page_data(tmp_path / "study-map.html"))
        (tmp_path / "study-map.html").unlink()
    assert maps[0]["ties"]
    assert maps[0] == maps[1]

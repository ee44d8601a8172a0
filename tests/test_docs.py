"""The manual's examples run, and its links and tables keep up with the product."""

import re
import shlex
import shutil
import textwrap
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest
import typer.main

from dss_ordgdp.cli import app
from dss_ordgdp.hazards.ascii_grid import read_ascii_grid
from tests.commands import IEEE34, read, run
from tests.workbook.samples import put

PROJECT = Path(__file__).resolve().parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md")), PROJECT / "feeders" / "README.md"]
# Examples at full size would take minutes each, so outside the tutorial these are put after their own flags.
SMALL_STUDY = ["--scenarios", 3, "--damage-rate", 0.005, "--confidence", 0, "--ac", "off", "--jobs", 1]


def text(page):
    return (PROJECT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def commands(page):
    found = re.findall(
        r"^(?:    )?dss-ordgdp ([a-z]+ \S+ --.*|[a-z]+ \S+)$", page.read_text(encoding="utf-8"), re.MULTILINE
    )
    return [shlex.split(command) for command in found]


def type_the_tutorials_cells():
    book = openpyxl.load_workbook("study.xlsx")
    cells = re.findall(r"^\| (Loads|Settings) \| (.*) \| (.*) \| (.*) \|$", text("tutorial.md"), re.MULTILINE)
    for sheet, row, column, value in cells:
        put(book, sheet, row, **{column: value})
    book.save("study.xlsx")


@pytest.fixture
def own_feeder(tmp_path, monkeypatch):
    shutil.copytree(IEEE34, tmp_path / "feeder")
    monkeypatch.chdir(tmp_path)


def test_the_tutorial_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "feeders" / "urban", tmp_path / "feeder")
    monkeypatch.chdir(tmp_path)
    for command in commands(PROJECT / "docs" / "tutorial.md"):
        run(*command, *["--jobs", 1] * (command[0] not in ("inspect", "init")))
        if command[0] == "init":
            type_the_tutorials_cells()
    points = read(Path("curve"), "sweep.json")["points"]
    for dearer, cheaper in pairwise(points):
        assert dearer["cost"] > 1.1 * cheaper["cost"] and dearer["met_share"] > cheaper["met_share"] + 0.05
    assert "prices are the illustrative" in Path("curve/report.html").read_text(encoding="utf-8")
    plan = Path("plan")
    assert read(plan)["rules"] == "field" and read(plan, "validation.json")["passed"]
    assert 0 < read(plan, "evaluation.json")["benefit"]["ratio"] < 1
    report = (plan / "report.html").read_text(encoding="utf-8")
    assert "<h1>Ice storm plan</h1>" in report and "<b>Water works</b>" in report


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if commands(page) and page.name != "tutorial.md"],
    ids=lambda page: page.relative_to(PROJECT).as_posix(),
)
def test_the_commands_of_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(IEEE34, tmp_path, dirs_exist_ok=True)
    shutil.copytree(IEEE34, tmp_path / "feeder")
    shutil.copytree(PROJECT / "feeders", tmp_path / "feeders")
    monkeypatch.chdir(tmp_path)
    for command in commands(page):
        written = [Path(value) for flag, value in pairwise(command) if flag in ("--out", "--map")]
        for path in filter(Path.is_file, written):
            path.unlink()
        run(*command, *SMALL_STUDY * (command[0] in ("plan", "sweep")))
        assert all(path.exists() for path in written)


def test_the_example_grid_is_read_as_described(tmp_path):
    (example,) = re.findall(r"^    ncols.*?\n\n", text("storms.md"), re.DOTALL | re.MULTILINE)
    (tmp_path / "wind.asc").write_text(textwrap.dedent(example))
    assert read_ascii_grid(tmp_path / "wind.asc").values[0].tolist() == [80, 90, 75]


def test_the_api_example_runs(own_feeder):
    (example,) = blocks("commands.md", "python")
    exec(example, {})
    assert read(Path("api-plan"))["hardened"]


def test_every_flag_is_in_the_manual():
    commands = typer.main.get_command(app).commands.values()
    flags = {
        flag for command in commands for option in command.params for flag in option.opts if flag[:2] == "--"
    }
    assert len(flags) > 20
    assert [flag for flag in flags if not re.search(rf"{flag}[ `\]]", text("commands.md"))] == []


def test_every_json_key_is_in_the_manual(demo_folder):
    design, validation, evaluation = (
        read(demo_folder, f"{n}.json") for n in ("design", "validation", "evaluation")
    )
    keys = {*design, *design["scenarios"][0], *validation, *validation["scenarios"][0], *evaluation}
    assert [key for key in keys if f"`{key}`" not in text("formats.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]

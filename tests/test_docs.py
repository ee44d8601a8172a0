"""The manual's examples run, and its links and tables keep up with the product."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

from dss_ordgdp.cli import app
from tests.commands import IEEE34, read, run

PROJECT = Path(__file__).resolve().parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def text(page):
    return (PROJECT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


@pytest.fixture
def own_feeder(tmp_path, monkeypatch):
    shutil.copytree(IEEE34, tmp_path / "feeder")
    monkeypatch.chdir(tmp_path)


def test_the_tutorial_runs(own_feeder):
    for command in "".join(blocks("tutorial.md", "console")).splitlines():
        run(*shlex.split(command)[1:])
    assert read(Path("plan"), "validation.json")["passed"]
    assert Path("curve/report.html").is_file()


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

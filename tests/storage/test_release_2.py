"""What the second release wrote and offered. Its files are never regenerated, and must open in every later one."""

import dataclasses
import gzip
import inspect
import io
import json
import shutil
from pathlib import Path

import openpyxl
import pytest
import typer

import dss_ordgdp
from dss_ordgdp.cli import app
from dss_ordgdp.grid import Plan
from dss_ordgdp.options import PlanOptions
from dss_ordgdp.storage.plan_folder import DESIGN, PLAN_RECORD, folder_files, load_plan, read_design
from dss_ordgdp.support.codec import encode
from dss_ordgdp.workbook import read_study
from tests.commands import read, verdicts

STORED = Path(__file__).with_name("release_2")
MASTER, STUDY = STORED / "feeder/Master.dss", STORED / "study.xlsx"
PURCHASES = ("hardened", "treatments", "new_lines", "switch_terminals", "generators", "backup_generators")


def leaves(value, path=()):
    """Each figure or text of a JSON document, by its path."""
    if not (value and isinstance(value, dict | list)):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, (*path, key)).items()}


def lost(old, new):
    now = leaves(new)
    return {path: leaf for path, leaf in leaves(old).items() if now.get(path, ...) != leaf}


def keys(document):
    """At every depth, whichever entry of a list has them."""
    paths = {tuple(key for key in path if isinstance(key, str)) for path in leaves(document)}
    return {path[:length] for path in paths for length in range(len(path) + 1)}


def surface():
    """The flags of each command, the arguments of each function and the fields of each class. `!` is required."""
    main = typer.main.get_command(app)
    found = {
        f"dss-ordgdp {name}".strip(): [flag + "!" * p.required for p in command.params for flag in p.opts]
        for name, command in {"": main, **main.commands}.items()
    }
    for name in dss_ordgdp.__all__:
        public = getattr(dss_ordgdp, name)
        if inspect.isfunction(public):
            found[name] = [
                (f"{position}:" if p.kind == p.POSITIONAL_OR_KEYWORD else "")
                + (p.name + "!" if p.default is p.empty else f"{p.name}={p.default!r}")
                for position, p in enumerate(inspect.signature(public).parameters.values())
            ]
        elif dataclasses.is_dataclass(public):
            found[name] = [field.name for field in dataclasses.fields(public)]
    return found | {"options": list(PlanOptions.__annotations__), "dss_ordgdp": dss_ordgdp.__all__}


def sheet(content, title):
    return list(openpyxl.load_workbook(io.BytesIO(content))[title].values)


@pytest.fixture
def plan(tmp_path):
    return shutil.copytree(STORED / "plan", tmp_path / "plan")


def test_every_flag_function_argument_and_field_is_still_there():
    now = surface()
    for line in (STORED / "surface.txt").read_text(encoding="ascii").splitlines():
        owner, promised = line.split(": ")
        assert set(promised.split()) <= set(now[owner]), owner
        assert {name for name in now[owner] if name.endswith("!")} <= set(promised.split()), owner


def test_every_field_of_the_record_is_read():
    stored = json.loads(gzip.decompress((STORED / "plan" / PLAN_RECORD).read_bytes()).splitlines()[1])
    plan = load_plan(STORED / "plan")

    def in_order(value):  # a set is stored in any order
        if isinstance(value, dict):
            return {key: in_order(item) for key, item in value.items()}
        return sorted(map(in_order, value), key=repr) if isinstance(value, list) else value

    assert lost(in_order(stored), in_order(json.loads(encode(Plan, plan)))) == {}
    assert read_design(STORED / "plan" / DESIGN, plan.problem) == plan.solution.design
    for design in (plan.solution.design, plan.study.own_design):
        assert design.treatments and all(design.cost_by_kind(plan.study.options).values())


def test_the_files_are_written_again_from_the_record():
    files = folder_files(load_plan(STORED / "plan"), {})
    for name in (DESIGN, "validation.json", "evaluation.json", "upgrades.geojson"):
        assert lost(read(STORED / "plan", name), json.loads(files[name])) == {}, name
    for title in ("Bill of materials", "Hardened lines", "Why each upgrade", "Build order"):
        assert sheet(files["report.xlsx"], title) == sheet((STORED / "plan/report.xlsx").read_bytes(), title)
    assert b"Coast radio" in files["report.html"]


def test_the_plan_validates_and_evaluates_as_it_did(plan):
    assert dss_ordgdp.validate(plan, jobs=1).passed
    assert verdicts(plan) == verdicts(STORED / "plan")
    (said,) = dss_ordgdp.evaluate(plan, study=STUDY, jobs=1).warnings
    assert said.startswith("Only the sheet Own plan of study.xlsx was read. ")
    found, stored = read(plan, "evaluation.json"), read(STORED / "plan", "evaluation.json")
    assert keys(stored) <= keys(found)
    for figure in ("met_share", "cost", "critical_load_on"):
        assert (found[figure], found["own_design"][figure]) == (stored[figure], stored["own_design"][figure])
    assert not list(plan.glob("kept-*"))  # each file was known for our own, unedited


def test_a_refreshed_workbook_gives_the_plan_that_it_gave(tmp_path):
    dss_ordgdp.init(MASTER, tmp_path / "study.xlsx", study=STUDY)
    dss_ordgdp.sweep(MASTER, tmp_path / "sweep", {"risk": [0]}, study=tmp_path / "study.xlsx", jobs=1)
    sweep = read(tmp_path / "sweep", "sweep.json")
    folder = tmp_path / "sweep" / sweep["points"][0]["folder"]
    found, stored = read(folder), read(STORED / "plan")
    assert [found[key] for key in ("cost", *PURCHASES)] == [stored[key] for key in ("cost", *PURCHASES)]
    assert [s["damaged"] for s in found["scenarios"]] == [s["damaged"] for s in stored["scenarios"]]
    assert load_plan(folder).study.own_design == load_plan(STORED / "plan").study.own_design
    assert keys(read(STORED, "sweep.json")) <= keys(sweep)
    headers = [(place / "sweep.csv").read_bytes().splitlines()[0] for place in (STORED, tmp_path / "sweep")]
    assert headers[1].startswith(headers[0])


def test_inspect_has_every_key():
    assert keys(read(STORED, "inspect.json")) <= keys(dss_ordgdp.inspect(MASTER))


def test_the_catalog_prices_a_feeder():
    network = load_plan(STORED / "plan").study.network
    options = read_study(network, None, STORED / "cost_catalog.xlsx").options
    assert sum(section.cost for section in options.sections) == pytest.approx(6.4 * 100_000)  # all its miles
    assert set(options.switch_costs.values()) == {15_000}

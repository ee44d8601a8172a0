"""Makes the example feeders, their workbooks and the cost catalog, for `python -m tools`."""

from pathlib import Path

from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.settings import Cover, StudySettings
from dss_ordgdp.workbook import write_catalog
from dss_ordgdp.workbook.settings_sheet import setting_records
from dss_ordgdp.workbook.sheets import LOADS, NEW_LINES, SETTINGS, SITES
from dss_ordgdp.workbook.writing.books import fresh_content, save, study_book, with_critical_loads
from dss_ordgdp.workers import Executor, LocalProcesses

from .dss_files import dss_files
from .studies import EXAMPLES


def build_example(name: str, folder: Path, executor: Executor) -> None:
    example = EXAMPLES[name]
    folder.mkdir(exist_ok=True)
    for file, text in dss_files(name, example.about, example.circuits).items():
        (folder / file).write_text(text, encoding="ascii", newline="\n")
    network, _ = with_critical_loads(
        read_feeder(folder / "Master.dss", executor).network, example.critical_loads
    )
    content = fresh_content(network)
    content |= {
        SETTINGS: setting_records(StudySettings(example.settings, cover=Cover(example.title))),
        LOADS: [{**load, **example.critical_loads.get(str(load["name"]), {})} for load in content[LOADS]],
        NEW_LINES: example.new_lines,
        SITES: example.sites,
    }
    about = f"{example.about} The critical loads, candidates and prices are invented."
    save(study_book(network, content, about), folder / "study.xlsx")


def build_all() -> None:
    project = Path(__file__).resolve().parents[2]
    with LocalProcesses(1) as workers:
        for example_name in EXAMPLES:
            build_example(example_name, project / "feeders" / example_name, workers)
    write_catalog(project / "templates" / "cost_catalog.xlsx", overwrite=True)

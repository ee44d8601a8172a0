import numpy as np
import pytest
from opendssdirect import dss

from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.support.bundled_files import bundled
from dss_ordgdp.workbook import read_study
from feeders.source.build import build_example
from feeders.source.studies import EXAMPLES
from tests.workbook.samples import cell_values


def node_voltages_pu(master):
    engine = dss.NewContext()
    engine.Text.Command(f'Redirect "{master}"')
    engine.Text.Command("Solve")
    assert engine.Solution.Converged()
    angles = np.angle(np.array(engine.Circuit.AllBusVolts()).view(complex))
    voltages = np.array(engine.Circuit.AllBusMagPu()) * np.exp(1j * angles)
    return dict(zip(engine.Circuit.AllNodeNames(), voltages, strict=True))


def test_ieee34_agrees_with_epris_model_at_every_node(public_data, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # the engine moves the working folder, and this puts it back
    ours = node_voltages_pu(bundled("feeders", "ieee34", "Master.dss"))
    theirs = node_voltages_pu(public_data / "feeders" / "ieee" / "34Bus" / "ieee34Mod1.dss")
    assert ours.keys() == theirs.keys()
    assert max(abs(ours[node] - theirs[node]) for node in theirs) < 0.001


@pytest.mark.parametrize(
    ("name", "circuits", "length_scale"), [("ieee34", 1, 1), ("rural", 3, 1), ("urban", 3, 0.2)]
)
def test_examples_have_the_published_load_and_length(executor, name, circuits, length_scale):
    feeder = read_feeder(bundled("feeders", name, "Master.dss"), executor)
    study = read_study(feeder.network, bundled("feeders", name, "study.xlsx"), line_codes=feeder.line_codes)
    network = study.network
    assert sum(load.total_kw for load in network.connected_loads()) == pytest.approx(1769 * circuits)
    assert sum(load.kvar[k] for load in network.loads for k in range(3)) == pytest.approx(1044 * circuits)
    assert sum(edge.miles for edge in network.edges) == pytest.approx(
        58.34 * circuits * length_scale, rel=1e-3
    )
    assert all(bus.x is not None for bus in network.buses)
    assert study.options.new_lines and study.options.sites and any(load.critical for load in network.loads)


@pytest.mark.parametrize("name", EXAMPLES)
def test_shipped_files_are_those_that_the_source_makes(executor, tmp_path, name):
    build_example(name, tmp_path, executor)
    for made in tmp_path.iterdir():
        content = cell_values if made.suffix == ".xlsx" else lambda path: path.read_text(encoding="ascii")
        assert content(made) == content(bundled("feeders", name, made.name)), "run python -m tools"

"""Small feeders and studies for the AC check, planned with the real optimiser."""

from dataclasses import dataclass, replace

from dss_ordgdp import algorithms
from dss_ordgdp.ac.check import check
from dss_ordgdp.ac.redesign.enforce import enforce
from dss_ordgdp.grid import Backup, Edge, NewLine, Options, Problem, Scenario, Section, Site, Study
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.grid.generator_sizes import UnitSet
from dss_ordgdp.grid.inherited import widen_limits
from dss_ordgdp.opendss import ModelFiles, read_feeder
from dss_ordgdp.operation import operate
from dss_ordgdp.settings import Settings
from dss_ordgdp.verifier import verify

HEAD = """Clear
New Circuit.test basekv=12.47 bus1=sub pu=1.0 r1=0 x1=0.01 r0=0 x0=0.01
New Linecode.wire nphases=3 r1=0.3 x1=0.6 r0=0.3 x0=0.6 c1=0 c0=0 units=mi emergamps=600
New Line.feed bus1=sub bus2=town linecode=wire length=1 units=mi
"""
TAIL = "\nSet VoltageBases=[12.47 4.16 0.48 0.208]\nCalcVoltageBases\n"
FEED_DOWN = Scenario("ice", ("feed",))
SWITCH_COST = 1_000
BACKUP_COST = 7_000


class Optimiser:
    def redesign(self, problem, keep, start, time_limit, work_limit):
        limits = {"time_limit": time_limit, "work_limit": work_limit}
        return algorithms.solve(problem, algorithms.Search(keep=keep, start=start, **limits))

    def operate(self, problem, design):
        return operate(problem, design)


def site(name="diesel", bus="town", phases=(0, 1, 2), max_kw=2_000):
    return Site(name, bus, phases, fixed_cost=10_000, cost_per_kw=10, max_kw=max_kw)


def tie(name="tie", miles=1.0, phases=(0, 1, 2), ends=("sub", "town"), line_code="wire"):
    edge = Edge(name, *ends, phases, rating_kw=4_000, miles=miles, normally_open=True)
    return NewLine(edge, 20_000, line_code)


@dataclass
class Planned:
    """The paper's optimum for one study."""

    study: Study
    files: ModelFiles
    scenarios: tuple
    executor: object

    def __post_init__(self):
        study = self.study
        self.problem = Problem(study.network, study.options, self.scenarios, study.settings.criteria)
        self.solution = algorithms.solve(self.problem)

    def check(self, **options):
        return check(self.study, self.files, self.scenarios, self.solution, self.executor, **options)

    def enforce(self, **options):
        checked = enforce(
            self.study, self.files, self.scenarios, self.solution, Optimiser(), self.executor, **options
        )
        verify(self.problem, checked.solution)
        return checked


def plan_text(folder, executor, body, head=HEAD, tail=TAIL, **options):
    (folder / "model").mkdir(exist_ok=True)
    (folder / "model" / "Master.dss").write_text(head + body + tail, encoding="utf-8")
    return plan_file(folder / "model" / "Master.dss", executor, **options)


def plan_file(
    master,
    executor,
    storms=(FEED_DOWN,),
    harden=None,
    sites=(),
    ties=(),
    firm=(),
    critical=None,
    backups=(),
    **settings,
):
    """Loads whose names start with `clinic` are critical, unless `critical` names others."""
    feeder = read_feeder(master, executor)
    network = feeder.network
    critical = critical or [name for name in network.load if name.startswith("clinic")]
    network = replace(
        network,
        loads=tuple(replace(load, critical=load.name in critical) for load in network.loads),
        sources=tuple(replace(source, firm=source.firm or source.name in firm) for source in network.sources),
    )
    options = Options(
        sections=tuple(Section(line, {line: cost}) for line, cost in (harden or {}).items()),
        new_lines=tuple(ties),
        switch_costs={new.edge.name: SWITCH_COST for new in ties},
        sites=tuple(sites),
        backups=tuple(Backup(load, BACKUP_COST, UnitSet(200.0, 0.0)) for load in backups),
    )
    if settings.get("rules") == "field":
        network = place_devices(network)
    study = Study(widen_limits(network)[0], options, Settings(**settings))
    return Planned(study, feeder.files, tuple(storms), executor)


def write_plan(checked, folder):
    for name, content in checked.feeder_tree.items():
        path = folder / "feeder" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return folder


def kinds(case):
    return {violation.kind for violation in case.violations}

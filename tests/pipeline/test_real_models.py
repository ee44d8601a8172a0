"""Models as utilities write them, each planned through to a figure that arithmetic gives."""

import openpyxl
import pytest

import dss_ordgdp
from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.cli.messages import inspection_lines
from dss_ordgdp.grid.customers import with_customers
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.pipeline.flags import with_flags
from dss_ordgdp.pipeline.inputs import first_problem, read_inputs
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workbook import write_study
from dss_ordgdp.workers import InProcess
from tests.commands import IEEE34
from tests.workbook.samples import cell, put

HEAD = """New Circuit.coop basekv=13.2 bus1=yard
New Linecode.acsr r1=0.2 x1=0.5 r0=0.6 x0=1.5 c1=0 c0=0 units=mi normamps=300 emergamps=400
"""
TAIL = "\nSet VoltageBases=[13.2 0.208]\nCalcVoltageBases\n"
HARDENING_A_MILE = 100_000


def line(name, ends, miles=1, more=""):
    one, other = ends.split()
    return f"New Line.{name} bus1={one} bus2={other} linecode=acsr length={miles} units=mi {more}\n"


def load(name, bus, kw, more=""):
    return f"New Load.{name} bus1={bus} kv=13.2 kw={kw} pf=0.98 {more}\n"


class Model:
    def __init__(self, folder, text):
        self.folder, self.master, self.study = folder, folder / "Master.dss", None
        self.master.write_text(HEAD + text + TAIL)
        self.feeder = read_feeder(self.master, InProcess())

    def book(self):
        """A fresh workbook, which takes effect once it is given to `use`."""
        write_study(self.feeder.network, self.folder / "fresh.xlsx", overwrite=True)
        return openpyxl.load_workbook(self.folder / "fresh.xlsx")

    def use(self, book):
        self.study = self.folder / "study.xlsx"
        book.save(self.study)

    def with_storm(self, *lines, critical=(), firm=()):
        book = self.book()
        for number, name in enumerate(lines, start=2):
            book["Scenarios"].cell(number, 1, f"gale{number}")
            book["Scenarios"].cell(number, 2, name)
        for name in critical:
            put(book, "Loads", name, Critical="yes")
        for name in firm:
            put(book, "Existing generation", name, Firm="yes")
        put(book, "Settings", "Scenarios", Value=0)
        self.use(book)
        return self

    def inputs(self, **flags):
        return read_inputs(self.master, self.study, None, InProcess(), SILENT, flags)

    def warns(self, *words, **flags):
        return any(all(word in text for word in words) for text in self.inputs(**flags).warnings)

    def plan(self, **flags):
        flags = {"jobs": 1, "ac": "off"} | flags
        return dss_ordgdp.plan(self.master, self.folder / "plan", study=self.study, **flags)

    def least_cost(self, **flags):
        study = with_flags(self.inputs(**flags), flags).study
        return solve(first_problem(study), Search()).cost

    def customers(self):
        return {
            d.name: (d.customers, d.customer_class) for d in with_customers(self.inputs().study.network.loads)
        }


TWO_FEEDERS = (
    line("hill", "yard h", 3) + line("vale", "yard v", 2) + load("hill", "h", 700) + load("vale", "v", 150)
)


def test_each_feeder_behind_a_main_breaker_has_its_share(tmp_path):
    main = "New Line.main bus1=yard bus2=bar switch=yes\nNew Relay.main monitoredobj=Line.main\n"
    model = Model(tmp_path, main + TWO_FEEDERS.replace("yard", "bar") + load("aux", "bar", 10, "numcust=1"))
    summary = model.feeder.summary()
    assert [(f["name"], f["load_kw"], f["customers"]) for f in summary["feeders"]] == [
        ("hill", 700, 140),
        ("vale", 150, 30),
    ]
    assert (summary["customers"], summary["estimated_customers"]) == (171, 170)
    text = "\n".join(inspection_lines(summary))
    assert (
        "171 customers, of which 170 estimated" in text and "vale: 150.0 kW; 30 customers, estimated" in text
    )
    assert "in a substation, or cut off: 10.0 kW; 1 customer, by NumCust" in text
    assert model.with_storm("hill", "vale").least_cost(shares_by="feeder") == 5 * HARDENING_A_MILE


def test_load_that_no_storm_reaches_is_not_shed_for_another_feeder(tmp_path):
    """The cable carries 762 kW: the clinic or the hamlet, and not both."""
    text = line("cable", "yard c", 1, "linetype=ug normamps=33 emergamps=33.3") + line("lane", "yard h", 2)
    text += (
        line("tie", "c h", 0.1, "linetype=ug enabled=no")
        + load("clinic", "c", 500)
        + load("hamlet", "h", 500)
    )
    model = Model(tmp_path, text).with_storm("lane", critical=["clinic"])
    assert model.least_cost(shares_by="feeder") == 2 * HARDENING_A_MILE


def test_fresh_storms_count_on_a_feeder_that_no_own_storm_touches(tmp_path):
    result = Model(tmp_path, TWO_FEEDERS).with_storm("vale").plan(shares_by="feeder")
    low, high = result.evaluation.interval
    assert result.hardened == ("vale",) and low < 0.9**3 < high


@pytest.mark.parametrize(
    "tie",
    [
        line("tie", "h v", 0.3) + "New Recloser.tie monitoredobj=Line.tie action=open\nSolve\n",
        line("tie", "h v.21.22.23", 0.3),
    ],
    ids=["recloser", "parked"],
)
def test_an_open_tie_feeds_the_other_feeder_in_ac(tmp_path, tie):
    model = Model(tmp_path, TWO_FEEDERS + tie).with_storm("vale", critical=["vale"])
    result = model.plan(ac="enforce")
    assert model.feeder.summary()["open_ties"] == ["tie"]
    assert result.cost == 0 and result.validation.passed
    assert any("spare nodes" in text and "(tie)" in text for text in result.warnings) == ("Rec" not in tie)


def test_high_nodes_that_are_in_use_are_no_open_point(tmp_path):
    text = line("a", "yard b.11.12.13") + load("mill", "b.11.12.13", 90)
    summary = Model(tmp_path, text).feeder.summary()
    assert (summary["open_ties"], summary["connected_load_kw"]) == ([], 90)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("New Line.gap bus1=h bus2=v r1=1e7 r0=1e7", ["that of an open switch", "(gap)"]),
        (line("gap", "h v"), ["not radial", "(gap)"]),
        (line("gap", "h.4.5.6 v.1.2.3"), ["spare nodes", "(gap)"]),
        (line("gap", "h v_dummy"), ["dummy bus", "(gap)"]),
        (line("gap", "h x", -2), ["below zero", "(gap)"]),
        (line("gap", "h x", 1, "repair=-3"), ["Repair of 0 hours or less", "gap has -3"]),
        (load("kiln", "h", 40, "numcust=0") + load("inn", "yard", 9, "numcust=3"), []),
        (
            load("kiln", "yard", 40, "numcust=0") + load("inn", "h", 9, "numcust=3"),
            ["no customers", "(kiln)"],
        ),
        (load("kiln", "h", 40, "kv=23 model=2"), ["Check their kV", "kiln draws"]),
        (load("kiln", "h", 4, "kv=23 model=2"), []),
    ],
)
def test_what_is_in_doubt_is_named(tmp_path, text, words):
    feeder = Model(tmp_path, TWO_FEEDERS + text).feeder
    assert any(all(w in text for w in words) for text in feeder.warnings) == bool(words), feeder.warnings
    assert all(edge.repair_hours is None for edge in feeder.network.edges)


def test_repair_hours_that_the_model_overrides_are_said_to_be(tmp_path):
    model = Model(tmp_path, TWO_FEEDERS + "Edit Line.hill repair=2")
    assert not model.warns("Repair hours")
    assert model.warns("no effect on 1 of the 2 lines", "hill 2 h", repair_hours=5.0)
    folder = model.plan(scenarios=2).folder
    tried = dss_ordgdp.evaluate(folder, scenarios=5, repair_hours=30, jobs=1)
    assert any("hill 2 h" in text for text in tried.warnings)


def test_a_standby_set_counts_at_its_rating(tmp_path):
    sets = "New Generator.diesel bus1=v kv=13.2 kva=250 kw=0\nNew Generator.bare bus1=h kv=13.2 kw=0\n"
    model = Model(tmp_path, TWO_FEEDERS + sets + "New Generator.chp bus1=h kv=13.2 kw=90 kva=100")
    assert [source["kw"] for source in model.feeder.summary()["sources"]] == [None, 200, 0, 90]
    model.with_storm("vale", critical=["vale"], firm=["generator.diesel", "generator.bare"])
    assert model.least_cost() == 0 and model.warns("has no size", "(generator.bare)")


def test_a_disabled_fuse_spares_a_switch(tmp_path):
    text = line("main", "yard a") + line("spur", "a b") + load("town", "a", 800) + load("barn", "b", 30)
    model = Model(tmp_path, text + "New Fuse.spur monitoredobj=Line.spur enabled=no").with_storm("spur")
    assert model.least_cost(rules="field") == 0


def test_a_fuse_is_assumed_on_each_lateral_as_if_the_model_had_it(tmp_path):
    text = line("main", "yard a") + line("on", "a b") + line("spur", "c a") + line("twig", "c d")
    text += line("tied", "b e") + line("tie", "e yard", 1, "enabled=no") + load("town", "b", 900)
    text += load("barn", "d", 30) + load("pump", "e", 30)
    model = Model(tmp_path, text)
    assert model.warns("no fuse on 1 lateral (spur)") and not model.warns("no fuse", lateral_fuses="model")
    assumed = model.inputs(lateral_fuses="assume").study.network
    real = Model(tmp_path, text + "New Fuse.f monitoredobj=Line.spur monitoredterm=2 ratedcurrent=40")
    for ours, theirs in zip(assumed.edges, real.inputs().study.network.edges, strict=True):
        assert [(d.kind, d.terminal) for d in ours.devices] == [(d.kind, d.terminal) for d in theirs.devices]
    assert not real.warns("no fuse") and real.warns("Lateral fuses has no effect", lateral_fuses="assume")


def test_each_load_keeps_the_count_that_it_states_and_the_rest_are_estimated(tmp_path):
    text = line("main", "yard a") + load("sawmill", "a", 400, "numcust=1") + load("estate", "a", 250)
    assert Model(tmp_path, text + load("flats", "a", 30, "numcust=8")).customers() == {
        "sawmill": (1, "large business"),
        "estate": (50, "residential"),
        "flats": (8, "residential"),
    }
    assert Model(tmp_path, text + "BatchEdit Load..* numcust=1").feeder.summary()["customers"] == 2
    assert Model(tmp_path, text + "BatchEdit Load..* numcust=0").feeder.summary()["customers"] == 130


def test_a_class_that_is_guessed_from_kw_is_named_until_it_is_confirmed(tmp_path):
    model = Model(tmp_path, line("main", "yard a") + load("garage", "a", 104, "numcust=1"))
    assert model.warns("garage as large business")
    model.use(book := model.book())
    assert cell(book, "Loads", "garage", "Customer class").value == "large business?"
    assert model.warns("garage as large business")
    put(book, "Loads", "garage", Customers=2)
    model.use(book)
    assert model.customers() == {"garage": (2, "small business")}
    put(book, "Loads", "garage", Customer_class="small business")
    model.use(book)
    assert not model.warns("garage")


def houses(*legs):
    """Loads at one meter behind a centre-tapped transformer: each one's nodes, kW and further properties."""
    text = line("main", "yard a") + (
        "New Transformer.can phases=1 windings=3 buses=[a.2 drop.1.0 drop.0.2] kvs=[7.62 0.12 0.12] "
        "kvas=[50 50 50]\n"
    )
    return text + "".join(
        f"New Load.leg{number} phases=1 bus1=drop.{nodes} kv={0.12 * len(nodes.split('.'))} kw={kw} {more}\n"
        for number, (nodes, kw, more) in enumerate(legs)
    )


@pytest.mark.parametrize(
    ("legs", "customers"),
    [
        ([("1", 1.5, ""), ("2", 2.5, "")], 1),
        ([("1", 1, ""), ("2", 1, ""), ("1.2", 3, "")], 1),
        ([("1", 2, ""), ("1", 2, ""), ("2", 2, ""), ("2", 2, "")], 2),
        ([("1.2", 2, ""), ("1.2", 2, "")], 2),
        ([("1", 7, ""), ("2", 8, "")], 3),
        ([("1", 7, ""), ("2", 8, "numcust=1")], 1),
    ],
)
def test_a_house_on_two_legs_is_one_customer(tmp_path, legs, customers):
    model = Model(tmp_path, houses(*legs))
    model.use(model.book())
    assert model.feeder.summary()["customers"] == customers == sum(n for n, _ in model.customers().values())
    assert not model.feeder.warnings


def test_counts_on_both_legs_are_named_and_the_workbook_can_mend_them(tmp_path):
    model = Model(tmp_path, houses(("1", 2, "numcust=1"), ("2", 2, "numcust=1")))
    assert model.warns("counted twice", "leg0")
    put(book := model.book(), "Loads", "leg1", Customers=0)
    model.use(book)
    assert not model.warns("leg") and model.customers()["leg0"] == (1, "residential")


@pytest.mark.parametrize(
    ("system", "is_stretched"),
    [("EPSG:32119", False), ("EPSG:2264", True), ("NAD_1983_StatePlane_North_Carolina_FIPS_3200_Feet", True)],
)
def test_coordinates_in_metres_under_a_code_for_feet(tmp_path, system, is_stretched):
    (tmp_path / "xy.csv").write_text("yard,800000,250000\nh,804828,250000\nv,800000,253219\n")
    model = Model(tmp_path, TWO_FEEDERS + "MakeBusList\nBuscoords xy.csv")
    put(book := model.book(), "Settings", "Coordinate system", Value=system)
    model.use(book)
    assert model.warns("NAD83 / North Carolina (ftUS)", "3.28 times as long") == is_stretched
    assert model.warns("as long as they are drawn") == is_stretched


def test_a_coordinate_system_with_no_zone_is_refused_at_its_cell(tmp_path):
    model = Model(tmp_path, TWO_FEEDERS + "MakeBusList\nSetBusXY h 500000 4000000")
    put(book := model.book(), "Settings", "Coordinate system", Value="EPSG:32700")
    model.use(book)
    with pytest.raises(dss_ordgdp.InputError, match=r"cell C\d+.*one zone"):
        model.inputs()


def test_the_demos_model_raises_no_warning(executor):
    inputs = read_inputs(IEEE34 / "Master.dss", IEEE34 / "study.xlsx", None, executor, SILENT)
    assert [text for text in inputs.warnings if "illustrative" not in text] == []
    assert any("Check their kV" in text for text in inputs.study.assumptions)

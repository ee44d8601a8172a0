"""Models as they are saved on other machines, and models that cannot be read."""

import hashlib
import pickle
import random
import re
import subprocess
import sys

import pytest
from pytest import approx

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.opendss.files import size_limits as limits
from dss_ordgdp.opendss.files import syntax
from dss_ordgdp.workers import InProcess, LocalProcesses
from tests.opendss.plain_engine import contents_of, drawn_kw, kill_worker, load_in_plain_engine

HEAD = "Clear\nNew Circuit.town bus1=sub basekv=12.47\n"
LINE = "New Line.main bus1=sub bus2=a length=1 units=kft\n"
LOAD = "New Load.a bus1=a kv=12.47 kw=90\n"
MODEL = HEAD + LINE + LOAD


@pytest.fixture
def user(tmp_path):
    return tmp_path / "Mes études" / "feeder one"


@pytest.fixture
def read(user, executor):
    def write_and_read(master, others=None):
        for name, content in {"Master.dss": master, **(others or {})}.items():
            (user / name).parent.mkdir(parents=True, exist_ok=True)
            (user / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_feeder(user / "Master.dss", executor)

    return write_and_read


@pytest.fixture
def read_whole(read, tmp_path):
    """Reads a model of one 90 kW load, and checks that neither we nor its mailed tree write anything."""

    def check(master, others=None):
        feeder = read(master, others)
        assert feeder.summary()["connected_load_kw"] == 90
        before = contents_of(tmp_path)
        assert len(before) == 1 + len(others or {})
        assert set(feeder.files.originals.values()) <= set(before.values())
        mailed = tmp_path / "mailed"
        engine = load_in_plain_engine(feeder.files, mailed)
        assert sum(drawn_kw(engine, "load.a")) == approx(90, rel=0.01)
        written = {mailed / name: content for name, content in feeder.files.tree().items()}
        after = contents_of(tmp_path)
        del after[mailed / "plan.dss"]
        assert after == before | written
        assert feeder.files.entry.isascii()
        return feeder

    return check


def test_a_clean_model_is_used_as_it_is(read_whole):
    master = HEAD + "Redirect ..\\shared\\lines.dss\n" + LOAD + "/* Show voltages\nPlot */\nSolve ! Export\n"
    files = read_whole(master, {"../shared/lines.dss": LINE, "unused.dss": "Show"}).files
    assert set(files.tree()) == {"original/feeder one/Master.dss", "original/shared/lines.dss"}
    assert files.entry == "original/feeder one/Master.dss"
    assert files.hashes["shared/lines.dss"] == hashlib.sha256(LINE.encode()).hexdigest()
    assert pickle.loads(pickle.dumps(files)) == files


@pytest.mark.parametrize(
    "command",
    [
        "Redirect PARTS\\línes ONE.DSS",
        'redirect "parts/Línes one.dss" ! a comment',
        "RED (parts\\Línes one)",
        "Redirect “parts/Línes one.dss”",
        'Redirect "{user}/parts/Línes one.dss"',
        'Redirect "C:\\Users\\planner\\feeder one\\Parts\\Línes one.dss"',
        'CD parts\nRedirect "Línes one.dss"',
        'Set DataPath="{user}/parts"\nRedirect "Línes one.dss"',
        'Set DataPath="D:\\gone"\nRedirect "parts/Línes one.dss"',
        'Compile parts/empty.dss\nRedirect "Línes one.dss"',
        'var @lines="parts/Línes one"\nRedirect @lines.dss',
    ],
)
def test_ways_to_name_a_file(read_whole, user, command):
    master = HEAD + command.format(user=user) + "\n" + LOAD
    files = read_whole(master, {"parts/Línes one.dss": LINE, "parts/empty.dss": ""}).files
    assert files.originals["parts/Línes one.dss"] == LINE.encode()
    commands = [
        line for line in files.tree()[files.entry].splitlines() if not line.startswith((b"!", b"var"))
    ]
    assert all(line.isascii() and b":" not in line for line in commands)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(read_whole, encoding, newline):
    master = MODEL + "New Line.côte bus1=a bus2=CAFÉ length=1 units=kft\nMakeBusList\nBuscoords xy.csv\n"
    feeder = read_whole(
        master.replace("\n", newline).encode(encoding), {"XY.csv": "Café,3,4".encode(encoding)}
    )
    assert feeder.network.edge["côte"].to_bus == "café"
    assert (feeder.network.bus["café"].x, feeder.network.bus["café"].y) == (3, 4)
    assert any("Windows-1252" in sentence for sentence in feeder.assumptions) == (encoding == "cp1252")


def test_one_letter_from_another_editor_leaves_the_other_names_alone(read_whole):
    master = (MODEL + "New Line.côte bus1=a bus2=café length=1 units=kft ! by Ren").encode() + b"\xe9\n"
    feeder = read_whole(master)
    assert feeder.network.edge["côte"].to_bus == "café"
    assert not any("Windows-1252" in sentence for sentence in feeder.assumptions)


def test_accented_names_do_not_depend_on_the_locale(tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    master = tmp_path / "Master.dss"
    master.write_bytes((MODEL + "New Line.CÔTE bus1=a bus2=CAFÉ\nNew Load.É bus1=CAFÉ kw=10").encode())
    with LocalProcesses(1) as workers:
        assert read_feeder(master, workers).summary()["connected_load_kw"] == 100


def test_stray_characters(read_whole):
    read_whole(HEAD + LINE.replace(" ", "\xa0") + LOAD.replace("\n", "\0\n") + "\x1a")


def test_data_files_travel_with_the_model(read_whole):
    shapes = "New LoadShape.day npts=2 mult=(File=Shapes\\Day.CSV, col=2)\n"
    shapes += "New LoadShape.b npts=2 csv=b.csv\n"
    files = read_whole(MODEL + shapes, {"shapes/day.csv": "0,1\n1,2\n", "b.csv": "1\n2\n"}).files
    assert set(files.originals) == {"Master.dss", "shapes/day.csv", "b.csv"}
    assert set(files.cleaned) == {"Master.dss"}


SHAPE = "New LoadShape.day npts=2 interval=1 mult=[1 2]"
METER = "New EnergyMeter.m element=Line.main"


@pytest.mark.parametrize(
    "commands",
    [
        "Solve\nShow voltages\nPlot profile\nExport currents\nSave circuit\nDump Line.main\nQuit",
        'Solve\nsH voltages\nEXP voltages "{out}/v.csv"\nsa circuit dir="{out}/saved"',
        'Solve\n"Export" voltages "{out}/v.csv"\n=Export currents "{out}/i.csv"',
        'var @do=export\nSolve\n@do voltages "{out}/v.csv"',
        'DOScmd echo > "{out}/ran"\ndos echo\nFileEdit Master.dss\nSet Editor=none\nGISPlot',
        'Set DataPath="{out}/made"\nCD "{out}"\nSolve\nExport voltages',
        "Set recorder=yes tracecontrol=yes log=yes querylog=yes\nSolve\n? Line.main.length",
        f"{METER}\nSet demand=true DIVerbose=true casename=x overloadreport=yes\nSolve mode=yearly\nCloseDI",
        "Set %normal=100 yes\nSet mode=harmonics\nSolve\nSolve mode=autoadd",
        f"{SHAPE} action=dblsave",
        f"{SHAPE}\n~ Act=S",
        f"{SHAPE} dblfile=day.dbl sngsave",
        f"{SHAPE}\nLoadShape.day.action=d",
        f"{SHAPE}\nBatchEdit LoadShape..* action=d",
        f"{SHAPE}\nSelect LoadShape.day\naction=d",
        f"{SHAPE}\nEdit Load.a kw=90\nSet class=LoadShape\nEdit day action=d",
        f"{METER}\nSolve\nEdit EnergyMeter.m action=zonedump\nm action=save\nEstimate",
        "New Generator.g bus1=a kv=12.47 kw=1 debug=yes\nSolve",
        "New PVSystem.p bus1=a kv=12.47 DebugTrace=true\nSolve",
        "Solve\nDistribute kw=10\nAlignFile Master.dss\nCvrtLoadshapes",
    ],
)
def test_nothing_is_written_or_run(read_whole, tmp_path, commands):
    nested = commands.format(out=tmp_path)
    others = {"run/nested.dss": nested, "run/day.dbl": bytes(16)}
    feeder = read_whole(MODEL + "Redirect run/nested.dss\n", others)
    assert len(feeder.files.cleaned["run/nested.dss"].splitlines()) == len(nested.splitlines())
    assert {path.name for path in tmp_path.iterdir()} == {"Mes études", "mailed"}


def test_a_yearly_run_is_read_as_a_snapshot_with_its_other_settings(read_whole):
    master = f"{HEAD}{LINE}{SHAPE}\nNew Load.a bus1=a kv=12.47 kw=180 yearly=day\n"
    feeder = read_whole(master + "Set mode=yearly number=100000000 loadmult=0.5 controlmode=time\nSolve\n")
    assert any("skipped" in sentence and "mode=yearly" in sentence for sentence in feeder.assumptions)


def test_a_continued_line_names_its_element_after_other_commands(read_whole):
    files = read_whole(f"{MODEL}{SHAPE}\nEnable Load.a\n~ kw=90").files
    assert files.tree()[files.entry].endswith(b"Edit load.a kw=90")


def test_a_library_is_never_loaded(read_whole):
    feeder = read_whole(MODEL + "New Generator.g bus1=a kv=12.47 kw=1 UserModel=governor.dll\n")
    assert b"governor" not in feeder.files.tree()[feeder.files.entry]
    assert any("libraries" in sentence and "generator.g" in sentence for sentence in feeder.warnings)


def test_a_generator_with_a_user_written_model_runs_as_a_built_in_one(read_whole):
    feeder = read_whole(MODEL + "New Generator.g bus1=a kv=12.47 kw=9 UserModel=engine\n~ model=6\nSolve")
    assert any("libraries" in sentence and "generator.g" in sentence for sentence in feeder.warnings)


def test_options_that_only_split_a_solve_are_skipped(read_whole):
    feeder = read_whole(MODEL + "Set Num_SubCircuits=2 Coverage=0.9\nSet ADiakoptics=yes\nSolve")
    assert any("skipped" in sentence and "subcircuits" in sentence.lower() for sentence in feeder.assumptions)


def test_a_scripts_own_solve_gets_the_iterations_that_ours_has(read_whole):
    slow = """New Transformer.r buses=[sub a] kvs=[12.47 12.47] xhl=0.01
        New RegControl.r transformer=r winding=2 vreg=125 band=1 ptratio=60 maxtapchange=1
        Edit Vsource.source pu=0.96\n"""
    feeder = read_whole(HEAD + slow + LOAD + "Solve")
    assert any("more iterations" in sentence for sentence in feeder.assumptions)
    assert feeder.summary()["vmax_pu"] == approx(125 / 120, abs=0.005)


def test_only_an_unknown_property_is_put_down_to_a_newer_opendss(read):
    with pytest.raises(InputError, match="newer OpenDSS"):
        read(MODEL + "Edit Line.main Gleam=3")
    with pytest.raises(InputError, match=r"gone.*Correct this\.$"):
        read(MODEL + "Edit Line.main linecode=gone")


def test_a_second_definition_is_an_edit(read_whole):
    feeder = read_whole(MODEL.replace("kw=90", "kw=5") + "New LOAD.A kw=90\n")
    assert any("twice" in sentence and "load.a" in sentence for sentence in feeder.warnings)


@pytest.mark.parametrize(
    ("master", "others", "xy"),
    [
        (
            MODEL,
            {"Run.dss": "Compile Master.dss\nBusCoords gis\\P.txt", "gis/p.txt": "sub 0 0\nA 3 4"},
            (3, 4),
        ),
        (MODEL, {"Run.dss": "LatLongCoords p.txt", "p.txt": "sub, 45, -93\na, 46, -94"}, (-94, 46)),
        (MODEL, {"BusCoords.csv": "Bus;X;Y\nsub;0;0\na;3,5;4"}, (3.5, 4)),
        (HEAD + "Buscoords early.csv\n" + LINE + LOAD, {"early.csv": "sub,0,0\na,3,4"}, (3, 4)),
        (MODEL + "Buscoords gone.csv\n", {"other_coords.csv": "p,0,0\nq,1,1\na,3,4"}, (None, None)),
    ],
)
def test_coordinates_that_the_model_does_not_load(read, tmp_path, master, others, xy):
    feeder = read(master, others)
    assert (feeder.network.bus["a"].x, feeder.network.bus["a"].y) == xy
    engine = load_in_plain_engine(feeder.files, tmp_path / "mailed")
    engine.Circuit.SetActiveBus("a")
    assert (engine.Bus.X() or None, engine.Bus.Y() or None) == xy


@pytest.mark.parametrize("command", ["", "MakeBusList\nBuscoords BusCoords.csv"], ids=["found", "loaded"])
@pytest.mark.parametrize(
    ("row", "xy"),
    [
        ('a,"1,234,567.5","7,654.25"', (1234567.5, 7654.25)),
        ("a\t1,234.5\t(76.5)", (1234.5, -76.5)),
        ("a, 1,234.5, 7,654", (1234.5, 7654)),
        ("a;1.234,5;-76,25", (1234.5, -76.25)),
        ("a,(93.25),45.5", (-93.25, 45.5)),
        ("a,1,234.5,7,654.25", (None, None)),
        ("a,NaN,NaN", (None, None)),
        ("a,12.5,", (None, None)),
    ],
)
def test_coordinates_are_read_or_named(read, command, row, xy):
    feeder = read(MODEL + command, {"BusCoords.csv": f"Bus,X,Y\nsub,1,2\n{row}\n"})
    assert [(bus.x, bus.y) for bus in feeder.network.buses] == [(1, 2), xy]
    assert any("cannot be read, and so have none (a)" in text for text in feeder.warnings) == (None in xy)


def test_a_coordinates_file_that_places_no_bus_is_named(read):
    feeder = read(MODEL + "MakeBusList\nBuscoords xy.csv", {"xy.csv": "1,2,sub\n3,4,a"})
    assert any("place none of the model's buses (xy.csv)" in text for text in feeder.warnings)


HUNTING = (
    "New Capacitor.c bus1=a kvar=9000\n"
    "New CapControl.c element=Line.main capacitor=c type=kvar onsetting=10 offsetting=-10 deadtime=0\n"
)


@pytest.mark.parametrize(
    ("master", "others", "message"),
    [
        (
            MODEL + "Redirect b.dss",
            {"b.dss": "\nredirect MASTER.dss"},
            r"b.dss, line 2: .*b.dss -> Master.dss",
        ),
        (MODEL + "Redirect x.dss\nRedirect y.dss", {}, r'(?s)line 5: .*"x.dss".*line 6: .*"y.dss"'),
        (MODEL + "Nwe Load.b", {}, r'Master.dss, line 5: "Nwe" is not .* "new"'),
        (MODEL + "New Lien.b", {}, r'line 5: "lien" is not a class'),
        (MODEL + "Set LoadMutl=2", {}, r'line 5: "LoadMutl" is not'),
        (
            MODEL + "Redirect B.DSS",
            {"b.dss": "Show\n\nNew Line.b linecode=gone"},
            r"one.b.dss, line 3: .*gone",
        ),
        (MODEL + "Set AllowDuplicates=yes\n" + LOAD, {}, r"line 6: a second element is named Load.a"),
        (LINE, {}, r"line 1: .*circuit"),
        ("! nothing", {}, "defines no circuit"),
        (b"PK\x03\x04\x14\x00", {}, "not a text file"),
        (MODEL + "Edit Vsource.source frequency=50", {}, "DefaultBaseFrequency=50"),
        (MODEL + "Edit Load.a kw=9e6 vminpu=0 vlowpu=0", {}, "does not converge"),
        (MODEL + HUNTING, {}, "controls never settle"),
    ],
)
def test_faults_name_their_place(read, master, others, message):
    with pytest.raises(InputError, match=message):
        read(master, others)


def test_a_missing_master(tmp_path, executor):
    with pytest.raises(InputError, match="no such file"):
        read_feeder(tmp_path, executor)


def test_a_hang_ends_in_a_message(read, monkeypatch):
    monkeypatch.setattr(limits, "reading_timeout_s", lambda script_lines: 2 if script_lines else 60)
    with pytest.raises(InputError, match="engine hung"):
        read(MODEL + "Solve MinIterations=2000000000 MaxIterations=2000000000")
    monkeypatch.undo()
    assert read(MODEL).summary()["buses"] == 2


def test_a_crash_ends_in_a_message(tmp_path):
    class Crashing(LocalProcesses):
        def map(self, function, shared, items, timeout_s):
            return super().map(function if items == [None] else kill_worker, shared, items, timeout_s)

    (tmp_path / "Master.dss").write_text(MODEL)
    with Crashing(1) as workers, pytest.raises(InputError, match="engine crashed"):
        read_feeder(tmp_path / "Master.dss", workers)


@pytest.mark.parametrize(
    ("limit", "what"),
    [
        ("MAX_ELEMENTS", "elements"),
        ("MAX_BYTES", "bytes"),
        ("MAX_FILES", "files"),
        ("MAX_SCRIPT_LINES", "lines"),
    ],
)
def test_size_limits(read, monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"more than 1 {what}"):
        read(HEAD + "Redirect rest.dss", {"rest.dss": LINE + LOAD})


def test_too_many_buses(read, tmp_path, monkeypatch):
    read(MODEL)
    monkeypatch.setattr(limits, "MAX_BUSES", 1)
    with pytest.raises(InputError, match="more than 1 buses"):
        read_feeder(next(tmp_path.rglob("Master.dss")), InProcess())


def test_importing_the_package_does_not_import_the_engine():
    code = "import sys, dss_ordgdp.opendss; sys.exit('opendssdirect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_quick_way_with_plain_lines_splits_them_as_the_general_one_does(monkeypatch):
    chance = random.Random(0)
    lines = ["".join(chance.choices("aab1.-==   ,!", k=chance.randint(0, 9))) for _ in range(5000)]
    quick = [list(syntax.arguments(line)) for line in lines]
    assert sum(bool(syntax._PLAIN_LINE.fullmatch(line)) for line in lines) > 500
    monkeypatch.setattr(syntax, "_PLAIN_LINE", re.compile("(?!)"))
    assert quick == [list(syntax.arguments(line)) for line in lines]

"""A small study whose plan under the field rules needs one of everything."""

import functools

import openpyxl

import dss_ordgdp
from tests.workbook.samples import put

#          farm   pump   school        yard: a generator site
#       tap(F) \ spur(F) / lane        | drive(F)
#   sub -head-    a    -----main------ b: hospital, mill
#     `- - - - - - - - link - - - - - -'
MODEL = """Clear
New Circuit.village basekv=12.47 bus1=sub pu=1.02 r1=0 x1=0.01 r0=0 x0=0.01
New Linecode.wire nphases=3 r1=0.3 x1=0.6 r0=0.3 x0=0.6 c1=0 c0=0 units=mi emergamps=600
New Line.head bus1=sub bus2=a linecode=wire length=1 units=mi
New Line.main bus1=a bus2=b linecode=wire length=2 units=mi
New Line.tap bus1=a bus2=farm linecode=wire length=1 units=mi
New Line.spur bus1=a bus2=pump linecode=wire length=1 units=mi
New Line.lane bus1=a bus2=school linecode=wire length=1 units=mi
New Line.drive bus1=b bus2=yard linecode=wire length=1 units=mi
New Fuse.f1 MonitoredObj=Line.tap RatedCurrent=65
New Fuse.f2 MonitoredObj=Line.spur RatedCurrent=65
New Fuse.f3 MonitoredObj=Line.drive RatedCurrent=100
New Load.homes bus1=a kv=12.47 kw=100 pf=0.95
New Load.farm bus1=farm kv=12.47 kw=20 pf=0.95
New Load.pump bus1=pump kv=12.47 kw=30 pf=0.95
New Load.school bus1=school kv=12.47 kw=40 pf=0.95
New Load.hospital bus1=b kv=12.47 kw=300 pf=0.95
New Load.mill bus1=b kv=12.47 kw=700 pf=0.95
Set VoltageBases=[12.47]
CalcVoltageBases
SetBusXY sub x=-84 y=35
SetBusXY a x=-83.982 y=35
SetBusXY b x=-83.95 y=34.99
SetBusXY farm x=-83.995 y=35.01
SetBusXY pump x=-83.982 y=35.014
SetBusXY school x=-83.97 y=35.01
SetBusXY yard x=-83.95 y=35.004
"""
STORMS = {"fuse": "tap", "backup": "spur", "tie": "main, drive", "island": "head, link, spur"}


@functools.cache
def field_plan(root):
    """The result of `plan`, made once under `root`. Tests that change its folder work on a copy."""
    folder = root / "village"
    folder.mkdir()
    (master := folder / "Master.dss").write_text(MODEL)
    study = folder / "study.xlsx"
    dss_ordgdp.init(master, study, critical=["hospital", "pump", "school"], rules="field", section_miles=0)
    book = openpyxl.load_workbook(study)
    put(book, "Loads", "mill", Can_shed="yes")
    put(book, "Loads", "pump", Can_add_backup="yes")
    put(book, "New lines", 2, Name="link", From_bus="sub", To_bus="b", Length=3, Line_code="wire")
    put(book, "Generator sites", 2, Name="diesel", Bus="yard", Largest_size=700)
    put(book, "Hardening costs", 4, Treatment="poles", Failure_ratio=0)
    trees = {"Cost": 20_000, "Treatment": "trees", "Failure_ratio": 0.5}
    put(book, "Hardening costs", 8, Phases=3, Construction="overhead", **trees)
    for row, (name, lines) in enumerate(STORMS.items(), start=2):
        put(book, "Scenarios", row, Scenario=name, Damaged_lines=lines, Even_if_hardened="yes")
    put(book, "Scenarios", 6, Scenario="hardened", Damaged_lines="lane")
    put(book, "Own plan", 2, Upgrade="backup", Name="pump")
    book.save(study)
    return dss_ordgdp.plan(
        master, folder / "plan", study=study, scenarios=0, other_share=0.1, ac_storms=3, jobs=1
    )

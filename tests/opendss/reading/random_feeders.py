"""Feeders drawn at random from the many ways to write a source, a regulator, a transformer and a switch.

A link joins two three-phase buses of 12.47 kV, `{a}` and `{b}`. A service hangs a load on `{a}`. In a form
with `{k}`, a line is written once for each phase.
"""

import random

_JUMPER = "phases=1 r=0.0001 x=0.0001"
_STIFF = "r1=0.01 x1=0.1 r0=0.01 x0=0.1"
_UNIT = "kvas=[3000 3000] xhl=0.5"
_ONE_PHASE_SOURCE = f"phases=1 basekv=7.2 {_STIFF}"

SOURCES = {
    "wye": f"New Circuit.t bus1=b0 basekv=12.47 {_STIFF}",
    "behind_a_substation": """New Circuit.t bus1=hv basekv=115
        New Transformer.sub buses=[hv b0] conns=[delta wye] kvs=[115 12.47] kvas=[9000 9000]""",
    "neutral_on_its_own_bus": f"""New Circuit.t bus1=b0 bus2=star.1.1.1 basekv=12.47 {_STIFF}
        New Reactor.earth phases=1 bus1=star.1 r=0.5 x=0""",
    "neutral_on_node_4": f"""New Circuit.t bus1=b0.1.2.3 bus2=b0.4.4.4 basekv=12.47 {_STIFF}
        New Reactor.earth phases=1 bus1=b0.4 r=0.5 x=0""",
    "upside_down": f"New Circuit.t bus1=earth.0.0.0 bus2=b0.1.2.3 basekv=12.47 {_STIFF}",
    "delta": f"""New Circuit.t bus1=b0.1.2.3 bus2=b0.2.3.1 basekv=21.6 {_STIFF}
        New Transformer.earthing buses=[b0 idle] conns=[wye delta] kvs=[12.47 4.16] {_UNIT}""",
    "one_for_each_phase": f"""New Circuit.t bus1=b0.1 {_ONE_PHASE_SOURCE}
        New Vsource.b bus1=b0.2 angle=-120 {_ONE_PHASE_SOURCE}
        New Vsource.c bus1=b0.3 angle=120 {_ONE_PHASE_SOURCE}""",
    "one_on_each_of_three_buses": f"""New Circuit.t bus1=grid1.1 {_ONE_PHASE_SOURCE}
        New Vsource.b bus1=grid2.1 angle=-120 {_ONE_PHASE_SOURCE}
        New Vsource.c bus1=grid3.1 angle=120 {_ONE_PHASE_SOURCE}
        New Reactor.grid{{k}} bus1=grid{{k}}.1 bus2=b0.{{k}} {_JUMPER}""",
}
LINKS = {
    "line": "New Line.{b} bus1={a} bus2={b} length=0.2 units=mi",
    "rolled_line": "New Line.{b} bus1={a}.1.2.3 bus2={b}.2.3.1 length=0.2 units=mi",
    "series_reactor": "New Reactor.{b} bus1={b} bus2={a} r=0.01 x=0.1",
    "series_capacitor": "New Capacitor.{b} bus1={a} bus2={b} cuf=[20000]",
    "booster": f"New Vsource.{{b}} bus1={{b}} bus2={{a}}.1.2.3 basekv=0.1 {_STIFF}",
    "gang_regulator": f"New Transformer.{{b}} buses=[{{b}} {{a}}] kvs=[12.47 12.47] {_UNIT}",
    "regulator_bank": f"New Transformer.{{b}}_{{k}} phases=1 buses=[{{a}}.{{k}} {{b}}.{{k}}] kvs=[7.2 7.2] {_UNIT}",
    "delta_wye": f"New Transformer.{{b}} buses=[{{a}} {{b}}] conns=[delta wye] kvs=[12.47 12.47] {_UNIT}",
    "autotrans": f"""New AutoTrans.{{b}}_down buses=[{{a}} {{b}}_low] kvs=[12.47 8.32] {_UNIT.replace("xhl", "xhx")}
        New AutoTrans.{{b}}_up buses=[{{b}} {{b}}_low] kvs=[12.47 8.32] {_UNIT.replace("xhl", "xhx")}""",
    "series_coil_at_the_input": f"""New Reactor.{{b}}_in{{k}} bus1={{a}}.{{k}} bus2={{b}}_{{k}}.2 {_JUMPER}
        New Transformer.{{b}}_{{k}} phases=1 buses=[{{b}}_{{k}}.1.0 {{b}}_{{k}}.1.2] kvs=[7.2 0.072] {_UNIT}
        New Reactor.{{b}}_out{{k}} bus1={{b}}_{{k}}.1 bus2={{b}}.{{k}} {_JUMPER}""",
    "series_coil_on_high_nodes": f"""New Reactor.{{b}}_in{{k}} bus1={{a}}.{{k}} bus2={{b}}_j.{{k}} {_JUMPER}
        New Transformer.{{b}}_{{k}} phases=1 buses=[{{b}}_j.1{{k}}.{{k}} {{b}}_j.{{k}}.0] kvs=[0.072 7.2] {_UNIT}
        New Reactor.{{b}}_out{{k}} bus1={{b}}_j.1{{k}} bus2={{b}}.{{k}} {_JUMPER}""",
    "series_coil_on_its_own_bus": f"""New Reactor.{{b}}_in{{k}} bus1={{a}}.{{k}} bus2={{b}}_{{k}}.2 {_JUMPER}
        New Transformer.{{b}}_{{k}} phases=1 buses=[{{b}}.{{k}}.0 {{b}}_{{k}}.1.2] kvs=[7.2 0.072] {_UNIT}
        New Reactor.{{b}}_out{{k}} bus1={{b}}_{{k}}.1 bus2={{b}}.{{k}} {_JUMPER}""",
    "regulator_within_a_bus": f"""New Line.{{b}}_in bus1={{a}} bus2={{b}}_j.5.6.7 switch=yes
        New Transformer.{{b}} buses=[{{b}}_j.5.6.7 {{b}}_j.1.2.3] kvs=[12.47 12.47] {_UNIT}
        New Line.{{b}}_out bus1={{b}}_j bus2={{b}} switch=yes""",
}
# What follows `New Line.{b} … switch=yes`. Those that open it are written as EPRI's engine reads them.
SWITCHES = {
    "closed": "New SwtControl.{b} SwitchedObj=Line.{b} Normal=closed",
    "recloser": "New Recloser.{b} MonitoredObj=Line.{b} PhaseTrip=900 GroundTrip=900",
    "fuse": "New Fuse.{b} MonitoredObj=Line.{b} RatedCurrent=900",
    "opened": "Open Line.{b} 1\nOpen Line.{b} 2",
    "opened_by_its_control": "New SwtControl.{b} SwitchedObj=Line.{b} Normal=open State=open",
}
SERVICES = {
    "wye": "New Load.{b} bus1={a} kv=12.47",
    "between_phases": "New Load.{b} bus1={a}.3.1 phases=1 conn=delta kv=12.47",
    "lateral": """New Line.{b} phases=1 bus1={a}.2 bus2={b}.1 length=0.1 units=mi
        New Load.{b} bus1={b}.1 phases=1 kv=7.2""",
    "centre_tapped": """New Transformer.{b} phases=1 windings=3 buses=[{a}.3 {b}.1.0 {b}.0.2] kvs=[7.2 0.12 0.12]
        New Load.{b} bus1={b}.1.2 phases=1 kv=0.24""",
    "shared_neutral": f"""New Transformer.{{b}} phases=1 buses=[{{b}}_p.1.2 {{b}}.1.2] kvs=[7.2 0.24]
        New Reactor.{{b}}_tap bus1={{a}}.2 bus2={{b}}_p.1 {_JUMPER}
        New Reactor.{{b}}_earth bus1={{b}}_p.2 {_JUMPER}
        New Reactor.{{b}}_bond bus1={{b}}_p.2 bus2={{b}}.2 {_JUMPER}
        New Load.{{b}} bus1={{b}}.1.2 phases=1 kv=0.24""",
    "delta_delta": """New Transformer.{b} buses=[{a} {b}] conns=[delta delta] kvs=[12.47 0.48]
        New Load.{b} bus1={b} conn=delta kv=0.48""",
    "open_wye_open_delta": """New Transformer.{b}_1 phases=1 buses=[{a}.1 {b}.1.2] kvs=[7.2 0.24]
        New Transformer.{b}_2 phases=1 buses=[{a}.2 {b}.2.3] kvs=[7.2 0.24]
        New Load.{b} bus1={b} conn=delta kv=0.24""",
    "open_delta_regulators": f"""New Transformer.{{b}}_1 phases=1 buses=[{{a}}.1.2 {{b}}.1.2] kvs=[12.47 12.47]
        New Transformer.{{b}}_2 phases=1 buses=[{{a}}.3.2 {{b}}.3.2] kvs=[12.47 12.47]
        New Reactor.{{b}} bus1={{a}}.2 bus2={{b}}.2 {_JUMPER}
        New Load.{{b}} bus1={{b}} conn=delta kv=12.47""",
    "tertiary": """New Transformer.{b} windings=3 buses=[{a} {b}_idle {b}] kvs=[12.47 4.16 0.48]
        New Load.{b} bus1={b} kv=0.48""",
    "step_down_coil": f"""New Reactor.{{b}}_in bus1={{a}}.3 bus2={{b}}_j.2 {_JUMPER}
        New Transformer.{{b}} phases=1 buses=[{{b}}_j.1.0 {{b}}_j.2.1] kvs=[2.4 4.8]
        New Line.{{b}} phases=1 bus1={{b}}_j.1 bus2={{b}}.1 length=0.1 units=mi
        New Load.{{b}} bus1={{b}}.1 phases=1 kv=2.4""",
}


def random_feeder(seed, links=6):
    """Its script, and the kW of each load by name."""
    chance = random.Random(seed)
    lines, load_kw = written(list(SOURCES.values())[seed % len(SOURCES)]), {}
    for number in range(1, links + 1):
        a, b, load = f"b{chance.randrange(max(0, number - 2), number)}", f"b{number}", f"s{number}"
        switch = "New Line.{b} bus1={a} bus2={b} switch=yes\n" + chance.choice(list(SWITCHES.values()))
        lines += written(switch if chance.random() < 0.25 else chance.choice(list(LINKS.values())), a=a, b=b)
        load_kw[load] = chance.randrange(10, 60)
        lines += written(f"{chance.choice(list(SERVICES.values()))} kw={load_kw[load]}", a=b, b=load)
    if chance.random() < 0.5:
        lines += ["Set VoltageBases=[115 12.47 8.32 4.16 0.48 0.24 0.208]", "CalcVoltageBases"]
    return "\n".join(["Clear", *lines, ""]), load_kw


def written(form, **buses):
    lines = (line.strip().format(k=k, **buses) for line in form.splitlines() for k in (1, 2, 3))
    return list(dict.fromkeys(lines))

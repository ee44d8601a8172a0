import random
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.workbook.sections import default_sections
from tests.workbook.samples import ABC, FEEDER, bus, line


def network_of(*edges):
    names = sorted({name for edge in edges for name in edge.ends})
    return replace(FEEDER, buses=tuple(map(bus, names)), edges=edges, loads=(), sources=FEEDER.sources[:1])


def chain(prefix, start, count, miles=0.125, **changes):
    buses = [start, *(f"{prefix}{n}" for n in range(1, count + 1))]
    return [line(end, begin, end, miles, **changes) for begin, end in pairwise(buses)]


def names(*edges):
    return set(default_sections(network_of(*edges), 1.0).values())


def test_a_run_is_cut_at_the_longest_length():
    assert names(*chain("a", "800", 10)) == {"a1 to a8", "a9 to a10"}


@pytest.mark.parametrize(
    "difference", [{"has_switch": True}, {"phases": (0,)}, {"underground": True}, {"miles": 0.5}]
)
def test_a_run_ends_where_the_line_changes(difference):
    assert names(*chain("a", "800", 2), *chain("b", "a2", 1, **difference)) == {"a1 to a2", "b1"}


def test_a_small_feeder_is_not_one_section():
    assert len(set(default_sections(network_of(*chain("a", "800", 200, miles=0.004))).values())) >= 20


def test_main_branches_part_and_spurs_do_not():
    trunk = [*chain("a", "800", 2), *chain("b", "a2", 3)]
    assert names(*trunk, *chain("c", "a2", 3)) == {"a1 to a2", "b1 to b3", "c1 to c3"}
    assert len(names(*trunk, *chain("c", "a2", 1))) == 1


@pytest.mark.parametrize("seed", range(20))
def test_sections_of_random_feeders_are_connected_alike_and_short(seed):
    chance, buses, edges = random.Random(seed), ["800"], []
    for n in range(150):
        changes = {"can_fail": chance.random() < 0.9, "normally_open": chance.random() < 0.01}
        ends = chance.sample([chance.choice(buses[-4:]), f"b{n}"], 2)
        edges.append(
            line(f"l{n}", *ends, chance.expovariate(8), chance.choice([ABC] * 5 + [(0,)]), **changes)
        )
        buses.append(f"b{n}")
    network = network_of(*edges, line("loop", "b5", "b70", 0.1))
    sections = defaultdict(list)
    for name, section in default_sections(network, 1.0).items():
        sections[section].append(network.edge[name])
    assert sum(map(len, sections.values())) == sum(edge.can_fail for edge in network.edges)
    for members in sections.values():
        assert nx.is_connected(nx.Graph(edge.ends for edge in members))
        assert len({edge.phases for edge in members}) == 1
        assert len(members) == 1 or sum(edge.miles for edge in members) <= 1 + 1e-9


@pytest.mark.parametrize(
    ("master", "fewest", "most"), [("34Bus/ieee34Mod1.dss", 28, 32), ("8500-Node/Master.dss", 200, 500)]
)
def test_public_feeders_get_a_workable_number_of_sections(public_data, executor, master, fewest, most):
    network = read_feeder(public_data / "feeders" / "ieee" / master, executor).network
    assert fewest <= len(set(default_sections(network).values())) <= most

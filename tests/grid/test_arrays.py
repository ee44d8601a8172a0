"""The array forms of graph searches, against networkx."""

import pickle
import random

import networkx as nx
import numpy as np
import pytest

from dss_ordgdp.grid import Edge, arrays


@pytest.mark.parametrize("seed", range(20))
def test_a_subtree_is_one_run_of_numbers(seed):
    chance, tree = random.Random(seed), nx.DiGraph()
    tree.add_node(0)
    tree.add_edges_from((chance.randint(max(0, k - 1 - seed), k - 1), k) for k in range(1, 3 * seed + 1))
    number = {vertex: k for k, vertex in enumerate(nx.dfs_preorder_nodes(tree, 0))}
    parents = np.array([number[next(tree.predecessors(v))] for v in number if v], np.intp)
    ends = [k + 1 + len(nx.descendants(tree, vertex)) for vertex, k in number.items()]
    assert arrays.subtree_ends(parents).tolist() == ends


@pytest.mark.parametrize("count", [1, 12, 60, 400])
def test_components_are_numbered_by_their_first_vertex_in_small_graphs_and_large(count):
    graph = nx.gnm_random_graph(count, 2 * count // 3, seed=count)
    tails, heads = np.array(graph.edges, np.intp).reshape(-1, 2).T
    parts = sorted(nx.connected_components(graph), key=min)
    expected = {vertex: label for label, part in enumerate(parts) for vertex in part}
    assert arrays.components(count, heads, tails).tolist() == [expected[vertex] for vertex in range(count)]


def test_labels_that_are_remembered_are_those_of_the_edges_asked_about(monkeypatch):
    monkeypatch.setattr(arrays, "_MOST_REMEMBERED", 3)
    edges = [Edge(str(k), str(k), str(k + 1), (0, 1, 2)) for k in range(3)]
    network, chance = arrays.NetworkArrays({str(k): k for k in range(4)}, edges, []), random.Random(0)
    fresh = pickle.dumps(network)
    for _ in range(60):
        closed = np.array([chance.random() < 0.5 for _ in edges])
        assert (np.diff(network.bus_labels(closed)) == 0).tolist() == closed.tolist()
        assert (np.diff(network.node_labels(closed)[::3]) == 0).tolist() == closed.tolist()
    assert len(pickle.dumps(network)) == len(fresh)

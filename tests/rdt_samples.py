"""A small RDT file of our own."""

import json

ALL = [True, True, True]


def sample():
    """Hardening the trunk costs 40, and a generator 50 + 150 × 0.0006. Only storm 2 breaks the trunk."""
    document = {
        "critical_load_met": 0.98,
        "total_load_met": 0.5,
        "phase_variation": 0.15,
        "chance_constraint": 1,
        "buses": [{"id": name, "x": x, "y": 0} for x, name in enumerate(["source", "head", "town"])],
        "lines": [
            {
                "id": "bank",
                "node1_id": "source",
                "node2_id": "head",
                "has_phase": ALL,
                "capacity": 0.01,
                "is_transformer": True,
            },
            {
                "id": "trunk",
                "node1_id": "head",
                "node2_id": "town",
                "has_phase": ALL,
                "capacity": 0.01,
                "harden_cost": 40,
            },
        ],
        "loads": [
            {
                "id": "hospital",
                "node_id": "town",
                "has_phase": ALL,
                "max_real_phase": [0.0002] * 3,
                "is_critical": True,
            }
        ],
        "generators": [
            {
                "id": "grid",
                "node_id": "source",
                "has_phase": ALL,
                "is_new": False,
                "max_real_phase": [1.8e303] * 3,
            },
            {
                "id": "diesel",
                "node_id": "town",
                "has_phase": ALL,
                "is_new": True,
                "max_microgrid": 1,
                "microgrid_cost": 150,
                "microgrid_fixed_cost": 50,
            },
        ],
        "scenarios": [
            {"id": "1", "disable_lines": [], "hardened_disabled_lines": []},
            {"id": "2", "disable_lines": ["trunk"], "hardened_disabled_lines": []},
        ],
    }
    return json.loads(json.dumps(document))  # no list is shared


def written(folder, document=None, encoding="utf-8"):
    path = folder / "case.json"
    path.write_text(json.dumps(document or sample()), encoding=encoding)
    return path

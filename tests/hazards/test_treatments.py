from dataclasses import replace

import pytest

from dss_ordgdp.grid import Design, Options, Section, Treatment
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.settings import Hazard
from tests.hazards.studies import chain
from tests.hazards.test_storms import ICE, WIND, assert_share, mile_survival

RATIOS = {"trees": 0.6, "poles": 0.25, "cable": 0.05}


def treated(study, *lines):
    sections = (
        Section(
            line, {line: 1}, tuple(Treatment(n, {line: k + 1}, r) for k, (n, r) in enumerate(RATIOS.items()))
        )
        for line in lines
    )
    return replace(study, options=Options(tuple(sections)))


def out(storms, treatment):
    design = Design(frozenset({"l0"}), treatments={"l0": treatment})
    return ["l0" in storm.lines_out(design) for storm in storms]


@pytest.mark.parametrize("kind", ["per_mile", "wind", "ice"])
def test_each_treatment_fails_as_often_as_its_ratio_says(kind):
    study = treated(chain([3.0], Hazard(kind, WIND, ICE), damage_rate=0.2, hardened_ratio=0.3), "l0")
    storms = StormModel(study).draw(5000)
    for name, ratio in RATIOS.items():
        survival = 1 - 0.2 * ratio if kind == "per_mile" else mile_survival(kind, 1, False) ** ratio
        assert_share(out(storms, name), 1 - survival**3)


def test_a_treatment_fails_in_the_storms_in_which_that_hardened_ratio_does():
    plain = chain([2.0, 2.0], Hazard(storm_spread=0.4), damage_rate=0.3, hardened_ratio=0.4)
    storms = StormModel(treated(plain, "l0")).draw(300)
    for name, ratio in RATIOS.items():
        alike = replace(plain, settings=replace(plain.settings, hardened_ratio=ratio))
        assert out(storms, name) == ["l0" in s.damaged_if_hardened for s in StormModel(alike).draw(300)]
    for storm, before in zip(storms, StormModel(plain).draw(300), strict=True):
        assert storm.damaged == before.damaged
        assert ("l1" in storm.damaged_if_hardened) == ("l1" in before.damaged_if_hardened)
        assert {line for line, _ in storm.damaged_if_treated} <= {"l0"} - set(storm.damaged_if_hardened)


def test_a_name_without_a_ratio_changes_no_storm():
    plain = chain([2.0], hardened_ratio=0.4)
    named = replace(plain, options=Options((Section("l0", {"l0": 1}, (Treatment("poles", {"l0": 1}),)),)))
    assert StormModel(named).draw(200) == StormModel(plain).draw(200)
    assert "Hardening means poles." in StormModel(named).describe()


def test_the_description_names_the_treatments():
    text = " ".join(StormModel(treated(chain([1.0]), "l0")).describe())
    assert "trees by 0.6, poles by 0.25, cable by 0.05. Hardened ratio has no effect" in text
    assert "never fails" not in text

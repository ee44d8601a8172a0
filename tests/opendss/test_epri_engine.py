"""The files that we write solve the same in EPRI's OpenDSS as in the engine that checked them."""

from pytest import approx

from tests.opendss.epri_engine import solve_in_epri_engine, solve_in_our_engine


def same_in_both(files):
    """EPRI's solutions, once they are known to agree with ours."""
    theirs = solve_in_epri_engine(files)
    for file, epri, ours in zip(files, theirs, solve_in_our_engine(files), strict=True):
        assert (epri.converged, ours.converged, epri.error) == (True, True, 0), file
        assert epri.kv_ln == approx(ours.kv_ln), file
        assert epri.node_pu == approx(ours.node_pu, abs=1e-4), file
        assert epri.load_kw == approx(ours.load_kw, rel=1e-3, abs=1e-3), file
    return theirs


def test_the_demo_plan(demo_folder):
    storms = sorted(demo_folder.glob("feeder/scenarios/*.dss"))
    assert len(same_in_both([demo_folder / "feeder" / "Master.dss", *storms])) == 101

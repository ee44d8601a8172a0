from pathlib import Path

import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.storage.checkpoint import CHECKPOINT, Checkpoint
from dss_ordgdp.storage.folder import MANIFEST, check_output_folder, manifest_of, write_files
from tests.commands import snapshot

OLD = {
    "design.json": b"old",
    "report.xlsx": b"old",
    "feeder/scenarios/1.dss": b"old",
    "validation.json": b"old",
}
NEW = {"feeder/scenarios/2.dss": b"new", "report.xlsx": b"new", "design.json": b"new"}


@pytest.fixture
def folder(tmp_path):
    write_files(tmp_path / "plan", OLD)
    return tmp_path / "plan"


def hold_open(monkeypatch, name, error=PermissionError):
    """Windows refuses to move a file that Excel has open. Elsewhere that has to be acted."""
    replace = Path.replace

    def guarded(path, target):
        if path.name == name:
            raise error(13, "in use", str(path))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", guarded)


def test_our_old_files_go_and_the_users_own_stay(folder):
    (folder / "feeder/mine.dss").write_bytes(b"mine")
    assert write_files(folder, NEW) == []
    found = {path.as_posix(): content for path, content in snapshot(folder).items()}
    assert found == NEW | {"feeder/mine.dss": b"mine", MANIFEST: manifest_of(NEW)}


def test_a_report_that_is_open_does_not_cost_the_run(folder, monkeypatch):
    hold_open(monkeypatch, "report.xlsx")
    (warning,) = write_files(folder, NEW)
    assert "report (2).xlsx" in warning
    assert (folder / "report (2).xlsx").read_bytes() == (folder / "design.json").read_bytes() == b"new"
    monkeypatch.undo()
    write_files(folder, NEW)
    assert [path.name for path in folder.glob("*.xlsx")] == ["report.xlsx"]


@pytest.mark.parametrize(
    ("error", "raised"), [(PermissionError, InputError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_write_that_fails_halfway_leaves_the_earlier_plan_whole(folder, monkeypatch, error, raised):
    before = snapshot(folder)
    hold_open(monkeypatch, "design.json", error)
    with pytest.raises(raised):
        write_files(folder, NEW)
    assert snapshot(folder) == before


def test_files_that_are_not_ours_are_never_replaced(tmp_path, folder):
    (tmp_path / "feeder").mkdir()
    with pytest.raises(InputError, match="holds feeder"):
        check_output_folder(tmp_path)
    with pytest.raises(InputError, match="would replace the input"):
        check_output_folder(folder, [folder / "feeder/scenarios/1.dss"])
    with pytest.raises(InputError, match="cannot be written"):
        check_output_folder(folder / "design.json" / "inside")


def test_a_manifest_cannot_point_outside_its_folder(tmp_path, folder):
    (tmp_path / "precious.txt").write_bytes(b"keep")
    (folder / MANIFEST).write_bytes(manifest_of(["../precious.txt", str(tmp_path / "precious.txt")]))
    write_files(folder, NEW)
    assert (tmp_path / "precious.txt").exists()


def test_a_checkpoint_survives_a_torn_last_line_and_refuses_other_inputs(tmp_path):
    checkpoint = Checkpoint(tmp_path, {"study.xlsx": "1"})
    checkpoint["kept"], checkpoint["torn"] = "a", "b"
    path = tmp_path / CHECKPOINT
    path.write_bytes(path.read_bytes()[:-3])
    Checkpoint(tmp_path, {"study.xlsx": "1"}, resume=True)["later"] = "c"
    assert dict(Checkpoint(tmp_path, {"study.xlsx": "1"}, resume=True)) == {"kept": "a", "later": "c"}
    assert not Checkpoint(tmp_path, {"study.xlsx": "1"})
    with pytest.raises(InputError, match=r"Changed since: study\.xlsx"):
        Checkpoint(tmp_path, {"study.xlsx": "2"}, resume=True)

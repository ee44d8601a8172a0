import json
from pathlib import Path

import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.storage.checkpoint import CHECKPOINT, Checkpoint
from dss_ordgdp.storage.folder import check_output_folder, write_files
from dss_ordgdp.storage.manifest import MANIFEST, manifest_of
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


def kept(folder):
    return {name.as_posix(): text for path in folder.glob("kept-*") for name, text in snapshot(path).items()}


def test_our_old_files_go_and_the_users_own_stay(folder):
    (folder / "feeder/mine.dss").write_bytes(b"mine")
    assert write_files(folder, NEW) == []
    found = {path.as_posix(): content for path, content in snapshot(folder).items()}
    assert json.loads(found.pop(MANIFEST))["files"] == sorted([*NEW, MANIFEST])
    assert found == NEW | {"feeder/mine.dss": b"mine"}


@pytest.mark.parametrize("name", [*OLD, "feeder/scenarios/2.dss"])
def test_a_file_that_the_user_edited_or_put_in_our_way_is_kept_and_named(folder, name):
    (folder / name).write_bytes(b"mine")
    (warning,) = write_files(folder, NEW)
    assert kept(folder) == {name: b"mine"}
    assert warning.endswith(f"{next(folder.glob('kept-*'))}: {name}.")
    assert all((folder / name).read_bytes() == b"new" for name in NEW)
    assert write_files(folder, OLD) == []


def test_a_second_edit_does_not_replace_the_first(folder):
    for edit in (b"first", b"second"):
        (folder / "report.xlsx").write_bytes(edit)
        write_files(folder, NEW)
    assert {path.read_bytes() for path in folder.glob("kept-*/report.xlsx")} == {b"first", b"second"}


@pytest.mark.parametrize("hashes", [True, False], ids=["today", "release 1"])
def test_an_edit_is_still_known_after_other_files_were_replaced(folder, hashes):
    if not hashes:
        (folder / MANIFEST).write_bytes(manifest_of(dict.fromkeys(OLD)))
    (folder / "design.json").write_bytes(b"mine")
    write_files(folder, {"report.xlsx": b"newer"}, whole=False)
    assert (folder / "design.json").read_bytes() == b"mine"
    write_files(folder, NEW)
    assert kept(folder) == ({} if hashes else OLD) | {"design.json": b"mine"}


def test_an_edited_report_that_is_open_is_kept_once_it_is_closed(folder, monkeypatch):
    (folder / "report.xlsx").write_bytes(b"mine")
    hold_open(monkeypatch, "report.xlsx")
    write_files(folder, NEW)
    assert not list(folder.glob("kept-*"))
    monkeypatch.undo()
    write_files(folder, NEW)
    assert kept(folder) == {"report.xlsx": b"mine"}


def test_a_name_that_changes_only_its_letter_case_survives(tmp_path):
    write_files(tmp_path, {"Original/Master.dss": b"old"})
    if not (tmp_path / "original").exists():  # two names for one folder, as on Windows
        (tmp_path / "original").symlink_to("Original")
    assert write_files(tmp_path, {"original/Master.dss": b"new"}) == []
    assert (tmp_path / "original/Master.dss").read_bytes() == b"new"


def test_files_pass_through_no_folder_that_only_their_owner_may_open(folder, monkeypatch):
    modes, replace = set(), Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda path, to: modes.add(path.parent.stat().st_mode) or replace(path, to)
    )
    write_files(folder, NEW)
    assert modes == {folder.stat().st_mode}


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
    (folder / "feeder/scenarios/1.dss").write_bytes(b"mine")
    before = snapshot(folder)
    hold_open(monkeypatch, "design.json", error)
    with pytest.raises(raised):
        write_files(folder, NEW)
    assert snapshot(folder) == before


def test_files_that_are_not_ours_are_never_replaced(tmp_path, folder):
    (tmp_path / "feeder").mkdir()
    with pytest.raises(InputError, match="holds feeder"):
        check_output_folder(tmp_path, "plan")
    with pytest.raises(InputError, match="would replace the input"):
        check_output_folder(folder, "plan", [folder / "feeder/scenarios/1.dss"])


def test_a_manifest_cannot_point_outside_its_folder(tmp_path, folder):
    (tmp_path / "precious.txt").write_bytes(b"keep")
    (folder / MANIFEST).write_bytes(
        manifest_of(dict.fromkeys(["../precious.txt", str(tmp_path / "precious.txt")]))
    )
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

import errno
import operator

import psutil
import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.workers import InProcess, LocalProcesses, TaskFailed
from tests.workers import tasks


def children():
    return {child.pid for child in psutil.Process().children()}


@pytest.mark.parametrize("make", [InProcess, lambda: LocalProcesses(2)])
def test_results_come_in_order_and_errors_come_through(make):
    with make() as workers:
        assert workers.map(tasks.add, 10, range(20)) == list(range(10, 30))
        with pytest.raises(ZeroDivisionError):
            workers.map(operator.truediv, 1, [1, 0, 2])
        assert workers.map(tasks.add, 1, [1]) == [2]


def test_a_worker_keeps_what_it_was_sent(executor):
    calls = []
    assert executor.map(tasks.count_calls, calls, range(2)) + executor.map(tasks.count_calls, calls, [0]) == [
        1,
        2,
        3,
    ]


def test_a_worker_that_dies_costs_no_result(executor, tmp_path):
    assert executor.map(tasks.die_once, str(tmp_path / "died"), range(3)) == [0, 1, 2]
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_or_hangs_costs_only_itself(executor):
    first, died, hung, last = executor.map(tasks.die_or_hang, None, ["a", "die", "hang", "b"], timeout_s=5)
    assert (first, last) == ("a", "b")
    assert died == TaskFailed("its process died (exit code 9)")
    assert hung.timed_out


def test_leaving_early_leaves_no_child():
    before = children()
    with LocalProcesses(2) as workers:
        next(workers.as_completed(tasks.die_or_hang, None, ["hang", "a"]))
    assert children() <= before


def test_a_full_disk_in_a_worker_is_explained_and_other_errors_are_not_blamed_on_it(executor):
    with pytest.raises(InputError, match=r"No space left.*Free some space"):
        executor.map(tasks.fail_with, None, [errno.ENOSPC])
    with pytest.raises(OSError, match="Bad file"):
        executor.map(tasks.fail_with, None, [errno.EBADF])


def test_a_worker_forgets_only_what_the_caller_has_dropped(executor):
    kept, dropped = tasks.Parcel(), tasks.Parcel()
    assert [executor.map(tasks.parcels, shared, [0])[0] for shared in (kept, dropped, kept)] == [1, 2, 2]
    del dropped
    assert executor.map(tasks.parcels, None, [0]) == [1]

"""The optimiser as the pipeline uses it: one time limit for all its searches, and a checkpoint for each."""

import math
import time
from dataclasses import replace

from dss_ordgdp.algorithms import Memory, Search, solve
from dss_ordgdp.errors import NoDesignError, UndecidedError
from dss_ordgdp.grid import Design, Operation, Problem, Solution
from dss_ordgdp.operation import operate
from dss_ordgdp.settings import Settings
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.support.codec import fingerprint
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor

_CHECKPOINT_EVERY_S = 1.0
_REDESIGN_GAP = 0.005  # the limits learnt from AC power flow are no more exact than this


class Optimiser:
    def __init__(
        self, settings: Settings, solver: str, executor: Executor, progress: Progress, checkpoint: Checkpoint
    ) -> None:
        self.executor, self.progress, self.checkpoint, self.solver = executor, progress, checkpoint, solver
        self.search = Search(
            settings.algorithm, settings.gap, settings.time_limit, solver, settings.seed, executor, progress
        )
        self.spent_s, self.spent_work = 0.0, 0.0
        self.latest: tuple[Problem, Solution] | None = None  # what is kept if the user stops the run
        self.cut_short = False  # a search met its limit, so a resumed run could do better
        self.clock_cut_in = False  # so a faster machine could have given another answer

    @property
    def seconds_left(self) -> float:
        return self.search.time_limit - self.spent_s

    def with_totals(self, solution: Solution) -> Solution:
        """As the outcome of all the searches so far."""
        status = "time_limit" if self.clock_cut_in else solution.status
        return replace(
            solution, status=status, seconds=self.spent_s or solution.seconds, work=self.spent_work
        )

    def stop_for_time(self) -> None:
        self.cut_short = self.clock_cut_in = True

    def design(self, problem: Problem, memory: Memory, **changes: object) -> Solution:
        """Solves `problem` and adds to `memory`. `changes` are fields of `Search`."""
        search = replace(self.search, **{"time_limit": self.seconds_left, "memory": memory} | changes)  # type: ignore[arg-type]
        solution = self._solve(problem, search)
        self.latest = (problem, solution)
        self.cut_short |= solution.status == "work_limit"
        if solution.status == "interrupted":
            raise KeyboardInterrupt
        return solution

    def improve(self, problem: Problem, memory: Memory) -> Solution | None:
        """`design` for a problem that has grown. None if it was stopped with nothing fit to replace the last plan."""
        assert self.latest
        last, solution = self.latest, None
        try:
            solution = self.design(problem, memory)
        except NoDesignError:
            if self.seconds_left > 0:
                raise
        finally:
            found = self.latest[1]
            # A search that is stopped early may hold little more than "buy everything".
            stopped = found.status in ("time_limit", "interrupted")
            if stopped and found.cost > 2 * max(last[1].cost, found.lower_bound or 0.0):
                self.latest, solution = last, None
        return solution

    def redesign(
        self,
        problem: Problem,
        keep: Design | None,
        start: Design | None,
        time_limit: float,
        work_limit: float = math.inf,
    ) -> Solution:
        """A search on behalf of the AC check, whose bound says nothing about the paper's problem.

        If its work runs out, the status is `work_limit`, and the same call with more carries on from there.
        """
        solution = self._solve(
            problem,
            replace(
                self.search,
                gap=max(self.search.gap, _REDESIGN_GAP),
                time_limit=time_limit,
                work_limit=work_limit,
                keep=keep,
                start=start,
                progress=SILENT,
                memory=Memory(),
            ),
        )
        if solution.status == "interrupted":
            raise KeyboardInterrupt
        return solution

    def operate(self, problem: Problem, design: Design) -> tuple[Operation, ...]:
        return operate(problem, design, self.executor, self.solver)

    def _solve(self, problem: Problem, search: Search) -> Solution:
        key = fingerprint(problem.scenarios, problem.criteria, search.keep, search.decide_cost, search.gap)
        saver = _MemorySaver(self.checkpoint, key, search.memory)
        solution_key = f"solution/{key}/{search.work_limit}"
        if not (solution := self.checkpoint.recall(solution_key, Solution)):
            solution = self._search(problem, search, saver)
            if solution.status == "time_limit":
                self.stop_for_time()
            elif solution.status != "interrupted":
                self.checkpoint.store(solution_key, Solution, solution)
        self.spent_work += solution.work
        return solution

    def _search(self, problem: Problem, search: Search, saver: "_MemorySaver") -> Solution:
        started = time.monotonic()
        try:
            return solve(problem, replace(search, checkpoint=saver.save_now_and_then))
        except UndecidedError:
            if time.monotonic() - started >= search.time_limit:
                self.stop_for_time()
            raise
        finally:
            self.spent_s += time.monotonic() - started
            saver.save()


class _MemorySaver:
    """Restores what an earlier run of this search learnt, and stores what this one adds."""

    def __init__(self, checkpoint: Checkpoint, key: str, memory: Memory) -> None:
        self.checkpoint, self.key, self.memory, self.count = checkpoint, key, memory, 0
        while stored := checkpoint.recall(f"memory/{key}/{self.count}", Memory):
            vars(memory).update(vars(stored), cuts=memory.cuts + stored.cuts)
            self.count += 1
        self.saved_cuts, self.saved_at = len(memory.cuts), time.monotonic()

    def save_now_and_then(self) -> None:
        if time.monotonic() - self.saved_at > _CHECKPOINT_EVERY_S:
            self.save()

    def save(self) -> None:
        news = replace(self.memory, cuts=self.memory.cuts[self.saved_cuts :])
        self.checkpoint.store(f"memory/{self.key}/{self.count}", Memory, news)
        self.count, self.saved_cuts, self.saved_at = self.count + 1, len(self.memory.cuts), time.monotonic()

"""The paper's Fig. 3 as one MIP, with a block for every scenario."""

from ..formulation.contraction import full_detail
from ..formulation.master import Master
from .blocks import decompose, solve_exactly
from .search import Run


def extensive(run: Run) -> None:
    decompose(run, extensive_form(run), lambda master: solve_exactly(run, master))


def extensive_form(run: Run) -> Master:
    master, detail = run.master(), full_detail(run.layout)
    for damage in run.damages:
        run.seconds_left()
        master.add_block(damage, detail)
    return master

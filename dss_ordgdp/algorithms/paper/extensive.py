"""The paper's Fig. 3 as one MIP, with a block for every scenario."""

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.formulation.contraction import full_detail
from dss_ordgdp.formulation.master import Master

from .decomposition import decompose, solve_exactly


def extensive(run: Run) -> None:
    decompose(run, extensive_form(run), lambda master: solve_exactly(run, master))


def extensive_form(run: Run) -> Master:
    master, detail = run.master(), full_detail(run.layout)
    for damage in run.each_damage():
        master.add_block(damage, detail)
    return master

"""Breaks that are too rare for a sample of storms to count, and too dear for it to miss.

Each such line is a control variate: a storm's loss is shifted by what one break there costs, times the breaks that
the storm has short of their known mean. The mean loss stays unbiased, and no longer hangs on a few lucky draws.
"""

from collections.abc import Sequence

import numpy as np

from dss_ordgdp.grid import Design
from dss_ordgdp.grid.arrays import Floats
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.workers import InProcess

from .tally import Subject
from .timeline import Breaks

_MOST_LINES = 40


class RareLosses:
    """Its `lines` are those on which one break costs today's customers more than a whole storm does on average."""

    def __init__(self, model: StormModel, today: Subject, mean_loss: float) -> None:
        self._model, feeder, equipment = model, today.timelines.model, today.timeline.operator.equipment
        hours = np.full((1, len(feeder.loads)), feeder.study.settings.repair_hours)
        beyond = equipment.sums_beyond(today.timelines.valuation.costs(hours)[0] * feeder.is_fed)
        loss = {
            edge.name: beyond[tops[0]]
            for edge in feeder.study.network.edges
            if edge.can_fail and (tops := equipment.fault_of(edge.name).tops)
        }
        dear = [line for line in loss if loss[line] > mean_loss]
        variance = model.mean_breaks(dear, Design()) * np.square([loss[line] for line in dear])
        self.lines = [dear[at] for at in np.argsort(-variance, kind="stable")[:_MOST_LINES] if variance[at]]

    def missed(
        self, design: Design, storms: Sequence[Breaks], factor: float = 1.0, least_ratio: float = 0.0
    ) -> Floats:
        """By storm and line, the breaks short of the mean. The last two are as in `StormModel.breaks`."""
        drawn = np.reshape(
            [[storm.get(line, 0) for line in self.lines] for storm in storms], (len(storms), len(self.lines))
        )
        return self._model.mean_breaks(self.lines, design, factor, least_ratio) - drawn

    def each(self, subject: Subject) -> Floats:
        """By line and source, the loss from one break."""
        return subject.tally([{line: 1} for line in self.lines], InProcess()).losses

"""What Eq. 4 means for connection: a bank that has no load to feed on one phase can carry nothing on any."""

import numpy as np

from dss_ordgdp.grid.arrays import Mask

from .layout import Layout


def starved_banks(layout: Layout, standing: Mask) -> dict[int, tuple[int, int]]:
    """The banks that the grid reaches and that can pass nothing on, each with its far bus and such a phase."""
    banks = np.flatnonzero(standing & layout.is_substation_bank)
    if not len(banks):
        return {}
    piece = layout.node_labels(standing & ~layout.is_substation_bank)
    ends = piece[3 * layout.ends[banks][:, :, None] + range(3)]  # by bank, end and phase
    carried = np.broadcast_to(layout.has_phase[banks][:, None, :], ends.shape)
    on_grid = np.zeros(layout.node_count, bool)
    on_grid[piece[layout.unit_node[np.isinf(layout.firm_kw)]]] = True
    takes_power = on_grid | (np.bincount(ends[carried], minlength=layout.node_count) > 1)  # another bank may
    takes_power[piece[layout.draw_node]] = True
    is_fed = (on_grid[ends] | ~carried).all(axis=2)
    starved = carried & ~takes_power[ends] & is_fed[:, ::-1, None]
    return {
        int(banks[bank]): (int(layout.ends[banks[bank], end]), phase)
        for bank, end, phase in np.argwhere(starved).tolist()
    }

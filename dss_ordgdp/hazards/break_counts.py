"""How many breaks a failed line has."""

import numpy as np
from scipy.special import pdtrc

MOST_BREAKS_PER_MILE = 35.0  # about one for each span, where failure is certain


def break_counts(draws: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Poisson counts of lines known to have failed, from the same random numbers that failed them.

    So a line's breaks are the sum of its segments' in distribution, and a stronger line never has more.
    """
    counts, rising = np.ones(len(draws), int), np.arange(len(draws))
    while len(rising := rising[draws[rising] < pdtrc(counts[rising], expected[rising])]):
        counts[rising] += 1
    return counts

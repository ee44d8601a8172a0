"""Draws storms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Design, Edge, Scenario, Section, Study
from dss_ordgdp.settings import Hazard

from .break_counts import MOST_BREAKS_PER_MILE, break_counts
from .description import describe_storms
from .failure_rates import PerMileRates, failure_rates, rate_per_mile
from .random_numbers import keys_of, uniforms

DRAWS_PER_BATCH = 100_000  # small enough to stay in the processor's cache
_STRENGTHS = 61  # points of the quadrature over a storm's strength
_Damage = tuple[tuple[str, ...], tuple[str, ...], tuple[tuple[str, str], ...]]


class StormModel:
    """A study's hazard, applied to its existing and candidate lines.

    Each line gets one random number in each storm, and fails when that is under its chance of failure.
    So a harsher hazard only adds damage, and what fails when hardened fails when not. What fails under
    one treatment fails under every weaker one.
    """

    def __init__(self, study: Study) -> None:
        if study.hazard is None:
            raise InputError(
                f"{study.network.name} brings its own scenarios and has no storm model, so no storms can be "
                "drawn for it. Use an OpenDSS feeder for this step."
            )
        edges = (*study.network.edges, *(new.edge for new in study.options.new_lines))
        self._hazard = study.hazard
        self._seed = study.settings.seed
        self._rates = failure_rates(study.hazard, study.settings)
        self._lines = sorted((edge for edge in edges if edge.can_fail), key=lambda edge: edge.name)
        self._names = np.array([line.name for line in self._lines], dtype=object)
        self._line_keys = keys_of(f"line/{line.name}" for line in self._lines)
        self._intensities, self._exposed_miles = _miles_by_intensity(
            self._lines, study.hazard, self._rates.usual_intensity
        )
        self._sections = study.options.sections
        self._strongest, self._weaker = _lines_by_treatment(self._lines, self._sections)

    def draw(
        self, count: int, stream: str = "plan", seed: int | None = None, first: int = 0, prefix: str = ""
    ) -> tuple[Scenario, ...]:
        """Storms `first + 1` to `first + count` of a stream. Streams of different names are independent."""
        numbers = range(first + 1, first + count + 1)
        storm_keys = _storm_keys(numbers, stream, self._seed if seed is None else seed)
        return tuple(
            Scenario(f"{prefix}{number}", damaged, if_hardened, damaged_if_treated=if_treated)
            for number, (damaged, if_hardened, if_treated) in zip(
                numbers, self._damage(storm_keys), strict=True
            )
        )

    def breaks(
        self,
        design: Design,
        count: int,
        stream: str,
        seed: int,
        factor: float = 1.0,
        least_ratio: float = 0.0,
    ) -> list[dict[str, int]]:
        """For the storms that `draw` gives, the number of breaks on each line that is out under `design`.

        `factor` and `least_ratio` try other failure ratios for its hardened lines.
        """
        storm_keys, storms = _storm_keys(range(1, count + 1), stream, seed), list[dict[str, int]]()
        batch_size, treated = max(1, DRAWS_PER_BATCH // max(1, len(self._lines))), self._treated_lines(design)
        for start in range(0, count, batch_size):
            keys = storm_keys[start : start + batch_size]
            draws = uniforms(keys, self._line_keys)
            expected = self._expected_breaks(self._strengths(keys), treated, factor, least_ratio)
            storm, line = np.nonzero(draws < -np.expm1(-expected))
            expected = np.minimum(
                np.broadcast_to(expected, draws.shape)[storm, line], self._most_breaks[line]
            )
            batch: list[dict[str, int]] = [{} for _ in keys]
            counts = break_counts(draws[storm, line], expected).tolist()
            for at, name, number in zip(storm.tolist(), self._names[line], counts, strict=True):
                batch[at][name] = number
            storms += batch
        return storms

    def breaks_in(self, storms: Iterable[Scenario], design: Design) -> Iterator[dict[str, int]]:
        """For planned storms, by the mile, given which lines each takes out.

        A storm that --confidence added has lost its strength, and its further breaks go by the median's.
        """
        treated, position = self._treated_lines(design), {name: at for at, name in enumerate(self._names)}
        for storm in storms:
            names = sorted(storm.lines_out(design))
            lines, key = [position[name] for name in names], _storm_keys([storm.id], "plan", self._seed)
            strength = self._strengths(key) if storm.id.isdigit() else np.ones(1)
            expected = np.minimum(self._expected_breaks(strength, treated)[0], self._most_breaks)[lines]
            draws = uniforms(key, keys_of(f"breaks/{name}" for name in names))[0] * -np.expm1(-expected)
            yield dict(zip(names, break_counts(draws, expected).tolist(), strict=True))

    def mean_breaks(
        self, lines: Sequence[str], design: Design, factor: float = 1.0, least_ratio: float = 0.0
    ) -> np.ndarray:
        """On each of `lines`, over storms of all strengths. The last two are as in `breaks`."""
        if not lines:
            return np.zeros(0)
        deviations, weights = np.polynomial.hermite_e.hermegauss(_STRENGTHS)
        strengths = np.exp(self._hazard.storm_spread * deviations)
        expected = self._expected_breaks(strengths, self._treated_lines(design), factor, least_ratio)
        return (weights / weights.sum() @ np.minimum(expected, self._most_breaks))[
            np.searchsorted(self._names, lines)
        ]

    @property
    def usual_breaks(self) -> float:
        """In the median storm, with nothing hardened."""
        return float(np.minimum(self._expected_breaks(np.ones(1), {})[0], self._most_breaks).sum())

    def hardening_can_fail(self, design: Design) -> bool:
        own = self._rates.hardened_ratio if isinstance(self._rates, PerMileRates) else 1.0
        return any(own if ratio is None else ratio for ratio in self._treated_lines(design))

    @cached_property
    def _most_breaks(self) -> np.ndarray:
        return MOST_BREAKS_PER_MILE * np.array([line.miles for line in self._lines])

    def _treated_lines(self, design: Design) -> dict[float | None, list[int]]:
        """Positions of the hardened lines, by their treatment's failure ratio; None is the study's own."""
        ratios = {
            line: treatment.failure_ratio
            for section in self._sections
            if (treatment := design.treatment_of(section))
            for line in section.line_costs
        }
        treated = defaultdict(list)
        for position, name in enumerate(self._names):
            if name in design.hardened:
                treated[ratios.get(name)].append(position)
        return treated

    def _expected_breaks(
        self,
        strengths: np.ndarray,
        treated: dict[float | None, list[int]],
        factor: float = 1.0,
        least_ratio: float = 0.0,
    ) -> np.ndarray:
        """A row for each strength and a column for each line."""
        rates, intensities = self._rates, np.outer(self._intensities, strengths)
        expected = (self._exposed_miles @ rate_per_mile(rates, intensities, hardened=False)).T
        for ratio, lines in treated.items():
            if ratio is None and isinstance(rates, PerMileRates):
                ratio = rates.hardened_ratio
            if ratio is None:
                per_mile = factor * rate_per_mile(rates, intensities, hardened=True)
            else:
                per_mile = rates.treated(intensities, min(1.0, max(least_ratio, factor * ratio)))
            expected[:, lines] = np.minimum(expected[:, lines], (self._exposed_miles @ per_mile).T[:, lines])
        return expected

    def describe(self) -> tuple[str, ...]:
        """The model in whole sentences, for the report's assumptions."""
        mean_failures = float(self._failure_chances(np.ones(1), hardened=False).sum())
        return describe_storms(self._hazard, self._rates, self._lines, self._sections, mean_failures)

    def _damage(self, storm_keys: np.ndarray) -> Iterator[_Damage]:
        """For each storm the paper's D and D′, and where only a weaker treatment fails."""
        batch_size = max(1, DRAWS_PER_BATCH // max(1, len(self._lines)))
        for start in range(0, len(storm_keys), batch_size):
            keys = storm_keys[start : start + batch_size]
            draws = uniforms(keys, self._line_keys)
            strengths = self._strengths(keys)
            fails = draws < self._failure_chances(strengths, hardened=False)
            fails_hardened = fails & (draws < self._failure_chances(strengths, hardened=True))
            ratios = {*self._strongest, *(ratio for _, ratio in self._weaker)}
            fails_at = {ratio: fails & (draws < self._treated_chances(strengths, ratio)) for ratio in ratios}
            for ratio, columns in self._strongest.items():
                fails_hardened[:, columns] = fails_at[ratio][:, columns]
            treated: list[list[tuple[str, str]]] = [[] for _ in keys]
            for (name, ratio), columns in self._weaker.items():
                for storm, at in np.argwhere((fails_at[ratio] & ~fails_hardened)[:, columns]):
                    treated[storm].append((self._names[columns[at]], name))
            for ordinary, hardened, pairs in zip(fails, fails_hardened, treated, strict=True):
                yield tuple(self._names[ordinary]), tuple(self._names[hardened]), tuple(sorted(pairs))

    def _strengths(self, storm_keys: np.ndarray) -> np.ndarray:
        """Each storm's lognormal multiplier on intensity, or a single 1 where all storms are alike."""
        if self._hazard.storm_spread == 0:
            return np.ones(1)
        return np.exp(self._hazard.storm_spread * ndtri(uniforms(storm_keys, keys_of(["strength"]))[:, 0]))

    def _failure_chances(self, strengths: np.ndarray, hardened: bool) -> np.ndarray:
        """A row for each strength and a column for each line."""
        return self._chances(rate_per_mile(self._rates, np.outer(self._intensities, strengths), hardened))

    def _treated_chances(self, strengths: np.ndarray, ratio: float) -> np.ndarray:
        return self._chances(self._rates.treated(np.outer(self._intensities, strengths), ratio))

    def _chances(self, rates_per_mile: np.ndarray) -> np.ndarray:
        return -np.expm1(-(self._exposed_miles @ rates_per_mile)).T


def _storm_keys(numbers: Iterable[int | str], stream: str, seed: int) -> np.ndarray:
    return keys_of(f"storm/{seed}/{number}/{stream}" for number in numbers)


def _lines_by_treatment(
    lines: Sequence[Edge], sections: Sequence[Section]
) -> tuple[dict[float, list[int]], dict[tuple[str, float], list[int]]]:
    """Positions in `lines`: by the ratio of their strongest treatment, and by each weaker one's name and ratio."""
    offered = {line: section.treatments for section in sections for line in section.line_costs}
    strongest, weaker = defaultdict(list), defaultdict(list)
    for position, line in enumerate(lines):
        rated = [(t.name, t.failure_ratio) for t in offered.get(line.name, ()) if t.failure_ratio is not None]
        if rated:
            strongest[rated[-1][1]].append(position)
        for treatment in rated[:-1]:
            weaker[treatment].append(position)
    return strongest, weaker


def _miles_by_intensity(
    lines: Sequence[Edge], hazard: Hazard, usual_intensity: float
) -> tuple[np.ndarray, csr_array]:
    """The distinct intensities of the median storm, and each line's miles × exposure under each of them."""
    pieces = defaultdict(list)
    for name, share, intensity in hazard.line_intensity:
        pieces[name].append((share, intensity))
    rows, miles, intensities = [], [], []
    for row, line in enumerate(lines):
        uncovered = 1 - sum(share for share, _ in pieces[line.name])
        rest = [(uncovered, usual_intensity)] if uncovered > 1e-9 else []
        for share, intensity in pieces[line.name] + rest:
            rows.append(row)
            miles.append(share * line.miles * line.exposure)
            intensities.append(intensity)
    distinct, columns = np.unique(np.array(intensities, dtype=float), return_inverse=True)
    return distinct, csr_array((miles, (rows, columns)), shape=(len(lines), len(distinct)), dtype=float)

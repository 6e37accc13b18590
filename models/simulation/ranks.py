"""Which stratum of each source of risk falls in which scenario, from scrambled Sobol points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Indices, Matrix, Vector, looked_up
from ..distributions.copulas import Elliptical
from ..distributions.sobol import BITS, Points, sobol_points
from ..loss.book import Book, Unit
from ..loss.strata import Strata
from ..loss.uncertainty import common_loadings

MOST_DIMENSIONS = 96
_SCORE_BITS = 17
_SCORE_GRID = np.linspace(-4.6, 4.6, 513)
_SHAPES_AN_E_FOLD = 25


@dataclass(frozen=True)
class Draws:
    """The random numbers of some of `size` years, for simulating claims one by one.

    They are shifted Sobol points, so any run of the years is evenly spread in every dimension.
    """

    size: int
    shifts: Indices
    dimensions: int
    years: slice

    @staticmethod
    def of(size: int, dimensions: int, rng: np.random.Generator) -> "Draws":
        return Draws(size, rng.integers(2**BITS, size=MOST_DIMENSIONS), dimensions, slice(0, size))

    def only(self, start: int, end: int) -> "Draws":
        return replace(self, years=slice(start, end))

    def uniform(self, dimension: int) -> Vector:
        return (self._points(dimension) + 0.5) / 2**BITS

    def rough_exponentials(self, dimensions: list[int]) -> NDArray[np.float32]:
        """A row for each dimension. To seven decimals, in a third of the time."""
        points = (self._points(dimensions) + 1).astype(np.float32)
        points *= np.float32(2.0**-BITS)
        return np.negative(np.log(points, out=points), out=points)

    def normal(self, dimension: int) -> Vector:
        return even_scores(2**_SCORE_BITS).take(self._stratum(dimension))

    def log_gamma(self, dimension: int, shape: Vector | float) -> Vector:
        """The logarithm of a gamma variable with mean 1."""
        if not isinstance(shape, np.ndarray):
            return self.log_gamma_among(dimension, [shape], 0)
        nodes = np.rint(np.log(np.clip(shape, 1e-4, 1e8)) * _SHAPES_AN_E_FOLD).astype(np.intp)
        shapes = np.exp(np.arange(least := nodes.min(), nodes.max() + 1) / _SHAPES_AN_E_FOLD)
        return self.log_gamma_among(dimension, shapes.tolist(), nodes - least)

    def log_gamma_among(self, dimension: int, shapes: Sequence[float], which: Indices | int) -> Vector:
        """The same where each year has one of a few shapes, which are then exact."""
        table = np.concatenate([_log_quantiles(min(max(each, 1e-9), 1e12)) for each in shapes])
        place = _places_on_grid().take(self._stratum(dimension))
        below = place.astype(np.intp)
        place -= below
        below += which * _SCORE_GRID.size
        place *= np.diff(table).take(below)
        return table.take(below) + place

    def _stratum(self, dimension: int) -> Indices:
        return (self._points(dimension) >> (BITS - _SCORE_BITS)).astype(np.intp)

    def _points(self, dimension: int | list[int]) -> NDArray[np.int32]:
        points = _sobol(self.size, 32 * math.ceil((self.dimensions + 1) / 32))
        return points[dimension, self.years] ^ self.shifts[dimension, None].astype(np.int32)


@lru_cache(maxsize=3)
def _sobol(size: int, dimensions: int) -> NDArray[np.int32]:
    """In the order of their first coordinate, which is left out."""
    points = sobol_points(dimensions, size).view(np.int32)
    return points[1:].take(np.argsort(points[0]), axis=1)


@lru_cache(maxsize=4)
def even_scores(size: int) -> Vector:
    """The standard normal score in the middle of each of so many equally likely strata. Read only."""
    return special.ndtri((np.arange(size) + 0.5) / size)


@cache
def _places_on_grid() -> Vector:
    return (even_scores(2**_SCORE_BITS) - _SCORE_GRID[0]) / (_SCORE_GRID[1] - _SCORE_GRID[0])


@lru_cache(maxsize=4096)
def _log_quantiles(shape: float) -> Vector:
    return np.log(np.maximum(special.gammainccinv(shape, special.ndtr(-_SCORE_GRID)) / shape, 1e-30))


def poisson_quantiles(mean: float, uniforms: Vector) -> Vector:
    reach = 7 * math.sqrt(mean) + 12
    counts = np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach), dtype=np.float64)
    return counts[np.searchsorted(special.pdtr(counts, mean), uniforms)]


@dataclass(frozen=True, eq=False)
class UnitRanks:
    """Where a unit's sources fall in each scenario.

    `claims` and `shock` hold the numbers of blocks of strata, `total` and `period` hold ranks, and `count`
    holds uniforms.
    """

    claims: Indices | None = None
    shock: Indices | None = None
    total: Indices | None = None  # where the copula reorders the sum of the two
    period: Indices | None = None
    count: Vector | None = None

    def at(self, scenarios: Indices) -> "UnitRanks":
        return UnitRanks(**{name: row[scenarios] for name, row in vars(self).items() if row is not None})


def draw_ranks(book: Book, strata: Strata, rng: np.random.Generator) -> list[UnitRanks]:
    """The ranks of each unit, then of each other risk."""
    # Dimensions are assigned by name, so that the order in which units are listed changes no number.
    order = sorted(range(len(book.members)), key=lambda at: min(book.units[i].name for i in book.members[at]))
    by_name = sorted(range(len(book.units)), key=lambda index: book.units[index].name)
    copula = book.dependence.copula if len(order) + len(book.other_risks) > 1 else None
    of_members = len(order) + (copula.extra_dimensions if copula else 0)
    joined = of_members + (book.links.dimensions if book.other_risks else 0)
    own = [(index, part) for index in by_name for part in _own_parts(book.units[index], book)]
    counted = [index for index in by_name if book.units[index].poisson]
    loadings = common_loadings(book)[[book.members[member][0] for member in order]]
    points = sobol_points(int(loadings.any()) + joined + len(own) + len(counted), strata.size, rng)
    common, points = (points[:1], points[1:]) if loadings.any() else (None, points)

    copula = copula and copula.reordered(order)
    if common is not None and isinstance(copula, Elliptical) and copula.df is None:
        # Its scores are normal already, so they are ranked only once.
        scores = copula.correlated(_normal_scores(points[:of_members]))
        joint = _with_common_uncertainty(scores, loadings, common)
    else:
        scores = copula.scores(_uniform(points[:of_members])) if copula else None
        joint = _member_ranks(scores, points[:of_members], strata)
        if common is not None:
            joint = _with_common_uncertainty(_rank_scores(joint), loadings, common)
    other_risks = _other_risks(book, order, joint, scores, points[:joined]) if book.other_risks else []
    ranks = [UnitRanks() for _ in book.units]
    for member, row in zip(order, joint, strict=True):
        for index in book.members[member]:
            part = _joined_part(book.units[index], book)
            ranks[index] = replace(
                ranks[index], **{part: row if part in ("total", "period") else strata.blocks(row)}
            )
    for (index, part), row in zip(own, points[joined:], strict=False):
        ranks[index] = replace(ranks[index], **{part: strata.blocks(_stratum(row, strata))})
    for index, row in zip(counted, _counts(book, counted, points[joined + len(own) :], strata), strict=True):
        ranks[index] = replace(ranks[index], count=row)
    return ranks + [UnitRanks(shock=strata.blocks(row)) for row in other_risks]


def _member_ranks(scores: Matrix | None, points: Points, strata: Strata) -> list[Indices]:
    return [_stratum(row, strata) for row in points] if scores is None else [*map(_ranked, scores)]


def _rank_scores(ranks: list[Indices]) -> list[Vector]:
    return [looked_up(even_scores(row.size), row) for row in ranks]


def _with_common_uncertainty(normals: Iterable[Vector], loadings: Vector, points: Points) -> list[Indices]:
    """Adds one normal factor to the members' normal scores, whatever their copula."""
    [common] = _normal_scores(points)
    return [
        _ranked(np.sqrt(1 - loading**2) * row + loading * common)
        for row, loading in zip(normals, loadings, strict=True)
    ]


def _other_risks(
    book: Book, order: list[int], joint: list[Indices], scores: Matrix | None, points: Points
) -> list[Indices]:
    """From the members' ranks and scores, which are in `order`, and the points of all that is joined."""
    copula, mixing = book.dependence.copula, 1.0
    if scores is not None and isinstance(copula, Elliptical) and copula.df is not None:
        mixing = copula.mixing(_uniform(points[:1]))
        of_members = [scores[at] / mixing for at in np.argsort(order)]
    else:
        of_members = _rank_scores([joint[at] for at in np.argsort(order)])
    uniforms = _uniform(points[len(points) - book.links.dimensions :])
    ranks = {at: _ranked(row * mixing) for at, row in book.links.scores(of_members, uniforms)}
    return [ranks[at] for at in sorted(ranks)]


def _joined_part(unit: Unit, book: Book) -> str:
    if unit.table is not None:
        return "period"
    joins_totals = book.dependence.between != "shocks" and book.dependence.copula is not None
    if joins_totals and (unit.poisson or (unit.own is not None and unit.shared is not None)):
        return "total"
    return "claims" if unit.shared is None else "shock"


def _own_parts(unit: Unit, book: Book) -> list[str]:
    has = {"claims": unit.own is not None, "shock": unit.shared is not None and unit.table is None}
    return [part for part, present in has.items() if present and part != _joined_part(unit, book)]


def _counts(book: Book, counted: list[int], points: Points, strata: Strata) -> list[Vector]:
    correlation = book.dependence.count_correlation
    if correlation is None or len(counted) < 2:
        ranks = [_stratum(row, strata) for row in points]
    else:
        root = Elliptical(correlation).reordered(counted).root
        ranks = [_ranked(row) for row in root @ special.ndtri(_uniform(points))]
    return [(row + 0.5) / strata.size for row in ranks]


def _uniform(points: Points) -> Matrix:
    uniforms = np.multiply(points, 2.0**-BITS, dtype=np.float64)
    uniforms += 2.0 ** -(BITS + 1)
    return uniforms


def _normal_scores(points: Points) -> Matrix:
    """Those of the points' strata, with one for each scenario at least. The exact inverse is far slower."""
    size, scores = max(points.shape[1], 2**_SCORE_BITS), np.empty(points.shape)
    for at, row in enumerate(points):
        scores[at] = looked_up(even_scores(size), row // (2**BITS // size))
    return scores


def _stratum(points: Points, strata: Strata) -> Indices:
    """Each dimension has exactly one point in every stratum, so its ranks need no sorting."""
    return points.astype(np.int32) // (2**BITS // strata.size)


def sorting_order(values: Vector) -> Indices:
    """Each value carries its position in its last bits, as a plain sort is thrice as fast as argsort."""
    last_bits = (1 << (values.size - 1).bit_length()) - 1
    tagged = values.view(np.int64) & ~last_bits
    tagged |= np.arange(values.size)
    tagged.view(np.float64).sort()
    tagged &= last_bits
    return tagged


def _ranked(scores: Vector) -> Indices:
    ranks = np.empty(scores.size, dtype=np.int32)
    ranks[sorting_order(scores)] = np.arange(scores.size, dtype=np.int32)
    return ranks

"""The rule for optimal layers, and simpler splits that are just as good.

It gives every theorem of Asimit, Badescu and Verdonck on several reinsurers, and of Asimit, Badescu and
Tsanakas (2013) on groups, among all splits in which no party pays less when the loss is greater.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy import special

from ..arrays import Matrix, Vector, root_between
from .layered_loss import REMOTEST, LayeredLoss
from .parties import EXPECTED_LOSS, SAME_PROBABILITY, WIDTH, Curve, Party, cost_curves

_SAME_COST = 1e-11
_THIN = 0.01
_NEAREST_TO_CERTAIN = 1 - 1e-9

_CELLS_AT_ONCE = 4
_SLIVER = 1e-4


@dataclass(frozen=True)
class Band:
    """The layers that are reached with a probability from `likeliest` down to `remotest`.

    `cheapest` lists the parties that carry them at the least cost; more than one is a tie.
    """

    likeliest: float
    remotest: float
    cheapest: tuple[int, ...]


@dataclass(frozen=True)
class Layer:
    """Party number `party` pays `share` of the loss between attachment and exhaustion, which may be inf."""

    party: int
    attachment: float
    exhaustion: float
    share: float = 1.0


@dataclass(frozen=True)
class Tie:
    """A layer that costs the same however it is split among these parties."""

    parties: tuple[int, ...]
    attachment: float
    exhaustion: float


Layers = tuple[Layer, ...]
NO_TRANSFER: Layers = (Layer(0, 0.0, math.inf),)


def optimal_layers(loss: LayeredLoss, parties: Sequence[Party]) -> Layers:
    """The cheapest split of a loss among the parties, without side limits.

    The thin layer at x goes to the party whose curve h(S(x)) is least. A tie goes to the one listed first.

    Parameters
    ----------
    loss
        A `StatedLoss` or a `SampleLoss`.
    parties
        The `Company` that holds the loss today, then any companies and reinsurers.

    Returns
    -------
    tuple of Layer
        From the bottom up. `party` is a place in `parties`.

    Examples
    --------
    A layer that is reached with probability t costs the reinsurer 2t. It costs the company 1 up to its value
    at risk, and nothing beyond. So the reinsurer takes what lies between t = 0.5 and t = 0.1:

    >>> from rorac.models.distributions import make_distribution
    >>> from rorac.models.reinsurance.principles import make_principle
    >>> from rorac.models.transfer.layered_loss import StatedLoss
    >>> from rorac.models.transfer.parties import Company, Regime, Reinsurer
    >>> loss = StatedLoss(make_distribution("uniform", low=0, high=1000))
    >>> reinsurer = Reinsurer("re", make_principle("expected_value", loading=1))
    >>> for layer in optimal_layers(loss, [Company("us", Regime("var", 0.9)), reinsurer]):
    ...     print(f"party {layer.party}: {layer.attachment:g} to {layer.exhaustion:g}")
    party 0: 0 to 500
    party 1: 500 to 900
    party 0: 900 to inf
    """
    return cheapest_layers(loss, cost_curves(parties))


def tied_layers(loss: LayeredLoss, parties: Sequence[Party]) -> list[Tie]:
    """Where the cheapest split is not the only one."""
    ties: list[Tie] = []
    for number, tie in enumerate(_stretches(loss, cost_curves(parties))):
        # Ceding what is certain to be lost only swaps money, and any large sample has a thin gap at a switch.
        is_trivial = not number or (number % 2 == 0 and tie.attachment >= (1 - _THIN) * tie.exhaustion)
        if len(tie.parties) > 1 and not is_trivial and tie.attachment < min(tie.exhaustion, loss.high):
            if ties and (ties[-1].parties, ties[-1].exhaustion) == (tie.parties, tie.attachment):
                tie = replace(ties.pop(), exhaustion=tie.exhaustion)
            ties.append(tie)
    return ties


def cheapest_layers(loss: LayeredLoss, curves: Sequence[Curve]) -> Layers:
    # Nobody is asked to cover only what cannot happen.
    return joined(
        Layer(one.parties[0] if one.attachment < loss.high else 0, one.attachment, one.exhaustion)
        for one in _stretches(loss, curves)
    )


def _stretches(loss: LayeredLoss, curves: Sequence[Curve]) -> list[Tie]:
    """For each band, the stretch at its switch and then its own, with their cheapest parties."""
    stretches = []
    for band in cheapest_bands(curves):
        # A loss can have a whole layer that is reached with just the probability at which two bands meet.
        start, end = (max(x, 0.0) for x in loss.span(band.likeliest))
        at_switch = _cheapest(_costs(curves, np.array([band.likeliest])), np.array([band.likeliest]))
        stretches.append(Tie(tuple(np.flatnonzero(at_switch).tolist()), start, end))
        stretches.append(Tie(band.cheapest, *_amounts(loss, band)))
    return stretches


def joined(layers: Iterable[Layer]) -> Layers:
    """The layers from the bottom up, without empty ones, and with each party's neighbouring ones as one."""
    kept: list[Layer] = []
    for layer in sorted(layers, key=lambda layer: (layer.party, layer.attachment)):
        if layer.exhaustion <= layer.attachment or layer.share <= 0:
            continue
        if kept and layer == replace(kept[-1], attachment=kept[-1].exhaustion, exhaustion=layer.exhaustion):
            kept[-1] = replace(kept[-1], exhaustion=layer.exhaustion)
        else:
            kept.append(layer)
    return tuple(sorted(kept, key=lambda layer: (layer.attachment, layer.party)))


def cheapest_bands(curves: Sequence[Curve]) -> list[Band]:
    """Who is cheapest at each probability, from 1 down to 0. This does not depend on the loss."""
    kinks = [1.0]
    for kink in sorted({kink for curve in curves for kink in curve.kinks}, reverse=True):
        if 10 * REMOTEST < kink < kinks[-1] * (1 - 10 * SAME_PROBABILITY):
            kinks.append(kink)
    bands: list[Band] = []
    for likeliest, remotest in pairwise([*kinks, 0.0]):
        for band in _smooth_bands(curves, likeliest, remotest):
            if bands and bands[-1].cheapest == band.cheapest:
                band = replace(bands.pop(), remotest=band.remotest)
            bands.append(band)
    return bands


def _smooth_bands(curves: Sequence[Curve], likeliest: float, remotest: float) -> list[Band]:
    """Between two kinks, curves are equal throughout or only cross; all other ties are rounding."""
    t = _grid(likeliest, remotest)
    costs = _costs(curves, t)
    equals = {tuple(np.flatnonzero(_close(costs, row, t).all(axis=1)).tolist()) for row in costs}
    rivals = sorted(equals)
    leaders = [curves[rival[0]] for rival in rivals]
    cheapest = _cheapest(costs[[rival[0] for rival in rivals]], t)
    decided = cheapest.sum(axis=0) == 1
    if decided.any():
        t, cheapest = t[decided], cheapest[:, decided]
    winners = cheapest.argmax(axis=0)
    starts = [(likeliest, int(winners[0]))]
    for i in np.flatnonzero(np.diff(winners)):
        starts += _switches(leaders, (t[i], int(winners[i])), (t[i + 1], int(winners[i + 1])))
    ends = [start for start, _ in starts[1:]] + [remotest]
    return [Band(start, end, rivals[winner]) for (start, winner), end in zip(starts, ends, strict=True)]


def _switches(
    curves: Sequence[Curve], before: tuple[float, int], after: tuple[float, int]
) -> list[tuple[float, int]]:
    """Each probability at which the cheapest curve changes between two points, with the new cheapest."""
    pair = [curves[before[1]], curves[after[1]]]

    def difference(t: float) -> float:
        return float(np.diff(_costs(pair, np.array([t]))[:, 0])[0]) / t

    if difference(before[0]) * difference(after[0]) >= 0:
        return [after]
    crossing = np.array([root_between(difference, after[0], before[0], xtol=1e-300, maxiter=500)])
    cheapest = _cheapest(_costs(curves, crossing), crossing)[:, 0]
    if cheapest[before[1]] or cheapest[after[1]]:
        return [(float(crossing[0]), after[1])]
    between = (float(crossing[0]), int(cheapest.argmax()))
    return _switches(curves, before, between) + _switches(curves, between, after)


def _grid(likeliest: float, remotest: float) -> Vector:
    """Falling probabilities strictly between two kinks: dense in the body, sparse in the far tail."""
    inside = [min(likeliest * (1 - 3 * SAME_PROBABILITY), _NEAREST_TO_CERTAIN)]
    inside.append(max(remotest * (1 + 3 * SAME_PROBABILITY), REMOTEST))
    first, last = np.arcsinh(special.logit(inside))
    return special.expit(np.sinh(np.linspace(first, last, 16 + int(200 * (first - last)))))


def _costs(curves: Sequence[Curve], t: Vector) -> Matrix:
    return np.array([curve(t) for curve in curves])


def _close(costs: Matrix, row: Vector, t: Vector) -> np.ndarray:
    return np.abs(costs - row) <= _SAME_COST * np.maximum(np.abs(row), t)


def _cheapest(costs: Matrix, t: Vector) -> np.ndarray:
    return _close(costs, costs.min(axis=0), t)


def _amounts(loss: LayeredLoss, band: Band) -> tuple[float, float]:
    exhaustion = loss.span(band.remotest)[0] if band.remotest else math.inf
    return max(loss.span(band.likeliest)[1], 0.0), max(exhaustion, 0.0)


def simpler_layers(loss: LayeredLoss, layers: Layers) -> Iterator[Layers]:
    """Splits with a layer handed to the holder or a neighbour, or a stretch restacked as whole layers."""
    for layer in layers:
        if layer.party:
            yield _handed(layers, layer, 0)
    for below, above in pairwise(layers):
        for layer, neighbour in ((below, above), (above, below)):
            is_sliver = layer.exhaustion - layer.attachment < _SLIVER * loss.span(0.01)[0]
            handed = _handed(layers, layer, neighbour.party)
            if (layer.party or is_sliver) and _clutter(handed) < _clutter(layers):
                yield handed
    cells = _cells(layers)
    edges = sorted({cell.attachment for cell in cells} | {math.inf})
    for length in range(_CELLS_AT_ONCE, 0, -1):
        for start, end in zip(edges, edges[length:], strict=False):
            inside = [cell for cell in cells if start <= cell.attachment < end]
            outside = [cell for cell in cells if cell not in inside]
            parties = sorted({cell.party for cell in inside})
            if _clutter(joined(inside)) == len(parties):
                continue
            for curve, order in product((WIDTH, EXPECTED_LOSS), (parties[::-1], parties)):
                stack = _stacked(loss, inside, curve, order)
                if stack and _clutter(joined(outside + stack)) < _clutter(layers):
                    yield joined(outside + stack)


def _handed(layers: Layers, layer: Layer, party: int) -> Layers:
    return joined(_cells([replace(one, party=party) if one is layer else one for one in layers]))


def _clutter(layers: Layers) -> int:
    return len(layers) + sum(layer.share < 1 for layer in layers)


def _cells(layers: Sequence[Layer]) -> list[Layer]:
    """The same split, cut at every edge, with each party once in each cell."""
    edges = sorted({x for layer in layers for x in (layer.attachment, layer.exhaustion)})
    cells = []
    for start, end in pairwise(edges):
        shares: dict[int, float] = defaultdict(float)
        for layer in layers:
            if layer.attachment <= start and end <= layer.exhaustion:
                shares[layer.party] += layer.share
        cells += [Layer(k, start, end, 1.0 if len(shares) == 1 else share) for k, share in shares.items()]
    return cells


def _stacked(loss: LayeredLoss, cells: Sequence[Layer], curve: Curve, order: Sequence[int]) -> list[Layer]:
    """One layer for each party, in this order, holding as much of the curve as its cells did."""

    def area(start: float, end: float) -> float:
        return float(loss.integrals(curve, np.array([start, end]))[0]) if start < end else 0.0

    bottom, top = cells[0].attachment, cells[-1].exhaustion
    far = min(top, loss.span(1e-30)[0])
    edges = [bottom]
    for party in order[:-1]:
        amount = sum(c.share * area(c.attachment, c.exhaustion) for c in cells if c.party == party)
        if curve is WIDTH and edges[-1] + amount < top:
            edges.append(edges[-1] + amount)
        elif curve is not WIDTH and 0 < amount < area(edges[-1], far):
            end = root_between(
                lambda x, amount=amount: area(edges[-1], x) - amount, edges[-1], far, xtol=1e-300, maxiter=500
            )
            edges.append(end)
        else:
            return []
    return [Layer(party, *ends) for party, ends in zip(order, pairwise([*edges, top]), strict=True)]

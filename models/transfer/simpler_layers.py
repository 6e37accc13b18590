"""Simpler splits that may be just as good as a given one, for choosing among a linear program's ties."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from ..roots import root_between
from .layered_loss import LayeredLoss
from .layers import Layer, Layers, joined
from .parties import EXPECTED_LOSS, WIDTH, Curve

_CELLS_AT_ONCE = 4
_SLIVER = 1e-4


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

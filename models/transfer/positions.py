"""What a split of a loss means for each party: cost, capital and policyholder deficit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Matrix, Vector
from .layered_loss import LayeredLoss
from .layers import Layer, optimal_layers
from .parties import EXPECTED_LOSS, Company, Curve, Party, Regime, falling_back, holder_of


@dataclass(frozen=True)
class Position:
    """One party's figures. One that does not exist is inf; a reinsurer has no capital and no deficit.

    `standalone_deficit` is the mean of what the party owes beyond its capital. `deficit` is its part of
    what the policyholders go without: the holder's capital also meets the defaults of the others.
    """

    cost: float
    expected_loss: float
    capital: float | None = None
    deficit: float | None = None
    standalone_deficit: float | None = None


@dataclass(frozen=True)
class FrontierPoint:
    """The layers that are best under value at risk at `level`, valued under the holder's real regime."""

    level: float
    premium: float
    capital: float
    cost: float


@dataclass(frozen=True)
class Split:
    """Layers as the share of each party (a row) in each cell between two edges (a column)."""

    loss: LayeredLoss
    parties: Sequence[Party]
    edges: Vector
    shares: Matrix

    @staticmethod
    def of(loss: LayeredLoss, parties: Sequence[Party], layers: Sequence[Layer]) -> "Split":
        edges = np.unique([0.0, math.inf, *(x for one in layers for x in (one.attachment, one.exhaustion))])
        shares = np.zeros((len(parties), edges.size - 1))
        for layer in layers:
            shares[layer.party, (edges[:-1] >= layer.attachment) & (edges[1:] <= layer.exhaustion)] += (
                layer.share
            )
        return Split(loss, parties, edges, shares)

    def carried(self, party: int, curve: Curve) -> float:
        """The integral of a curve over a party's layers."""
        return self._integral(curve, self.shares[party], 0.0)

    def total(self, curves: Sequence[Curve]) -> float:
        """The sum of each party's curve over its layers, with the holder's on the gains too."""
        return self.loss.gains(curves[0]) + sum(self.carried(k, curve) for k, curve in enumerate(curves))

    def borne(self, party: int, curve: Curve) -> float:
        """`carried`, and for the holder also its gains and what defaults hand back to it."""
        if party:
            return self.carried(party, curve)
        return self.total([curve, *(falling_back(other, curve) for other in self.parties[1:])])

    def capital(self, party: int) -> float | None:
        company = self.parties[party]
        return self.borne(party, company.regime.curve) if isinstance(company, Company) else None

    def ruin_points(self) -> list[float]:
        """For each party, the loss at which its own layers use up its capital; inf if they never do."""
        return [
            _reaching(self.edges, shares, self.capital(party)) for party, shares in enumerate(self.shares)
        ]

    def policyholder_ruin(self) -> tuple[float, float]:
        """The loss beyond which policyholders go short, and the mean amount by which they do.

        The holder meets its own layers and all that the other companies owe beyond their capital.
        """
        starts = [0.0, *self.ruin_points()[1:]]
        fine = self._cut_at(starts)
        owed = (fine.shares * (fine.edges[:-1] >= np.array(starts)[:, None])).sum(axis=0)
        point = _reaching(fine.edges, owed, self.capital(0))
        return point, fine._integral(EXPECTED_LOSS, owed, point)

    def standalone_deficits(self) -> list[float]:
        return [
            self._integral(EXPECTED_LOSS, shares, point)
            for shares, point in zip(self.shares, self.ruin_points(), strict=True)
        ]

    def _cut_at(self, points: Sequence[float]) -> "Split":
        edges = np.union1d(self.edges, np.maximum(points, 0.0))
        return replace(
            self, edges=edges, shares=self.shares[:, np.searchsorted(self.edges, edges[:-1], "right") - 1]
        )

    def _integral(self, curve: Curve, shares: Vector, start: float) -> float:
        """From `start` on. Below 0 only the holder is asked, and it has all that lies there."""
        if start == math.inf:
            return 0.0
        edges = np.append(start, self.edges[self.edges > start])
        shares = np.append(1.0, shares)[np.searchsorted(self.edges, edges[:-1], "right")]
        held = shares > 0
        return float(self.loss.integrals(curve, edges)[held] @ shares[held]) if held.any() else 0.0


def _reaching(edges: Vector, shares: Vector, amount: float | None) -> float:
    """The greatest loss at which a party with these shares pays no more than `amount`."""
    if amount is None or not math.isfinite(amount):
        return math.inf
    if amount < 0:
        return amount
    paid = 0.0
    for start, end, share in zip(edges[:-1], edges[1:], shares, strict=True):
        # Capital that equals a layer's width, but for rounding, covers it.
        if share > 0 and paid + share * (end - start) > amount * (1 + 1e-12):
            return float(start + max(amount - paid, 0.0) / share)
        paid += share * (end - start) if share > 0 else 0.0
    return math.inf


def positions(loss: LayeredLoss, parties: Sequence[Party], layers: Sequence[Layer]) -> list[Position]:
    """Each party's cost, expected loss, capital and policyholder deficit under these layers.

    A party that pays I(X) has the cost ∫ h(S(x))·I′(x) dx. Its capital is the same integral of its regime's
    curve, and its stand-alone deficit is E[(I(X) − capital)+]. Costs, capitals and deficits add up to the
    group's. As in Asimit, Badescu and Tsanakas (2013), a debt that is not paid counts in the cost of both
    companies.

    Parameters
    ----------
    loss
        A `StatedLoss` or a `SampleLoss`.
    parties
        The `Company` that holds the loss today, then any companies and reinsurers.
    layers
        Who pays what, as `optimal_layers` gives it.

    Returns
    -------
    list of Position
        One for each party, in their order.

    Examples
    --------
    Of a loss that is uniform up to 1,000, the layer from 500 to 900 is ceded at twice its mean:

    >>> from rorac.models.distributions import make_distribution
    >>> from rorac.models.reinsurance.principles import make_principle
    >>> from rorac.models.transfer.layered_loss import StatedLoss
    >>> from rorac.models.transfer.parties import Reinsurer
    >>> loss = StatedLoss(make_distribution("uniform", low=0, high=1000))
    >>> reinsurer = Reinsurer("re", make_principle("expected_value", loading=1))
    >>> parties = [Company("us", Regime("var", 0.9)), reinsurer]
    >>> us, them = positions(loss, parties, optimal_layers(loss, parties))
    >>> print(f"{us.capital:g} {us.deficit:g} {them.expected_loss:g} {them.cost:g}")
    500 5 120 240
    """
    holder_of(parties)
    split = Split.of(loss, parties, layers)
    alone = split.standalone_deficits()
    deficits = _attributed(split.policyholder_ruin()[1], alone)
    found = []
    for k, party in enumerate(parties):
        mean = split.carried(k, EXPECTED_LOSS) + (0.0 if k else loss.gains(EXPECTED_LOSS))
        cost, capital = split.borne(k, party.cost), split.capital(k)
        if capital is None:
            found.append(Position(cost, mean))
        elif math.isfinite(capital):
            found.append(Position(cost, mean, capital, deficits[k], alone[k]))
        else:
            found.append(Position(cost, mean, capital, math.inf, math.inf))
    return found


def _attributed(deficit: float, alone: Sequence[float]) -> list[float]:
    """The holder has its own deficit; the others share what their defaults add, by their own deficits."""
    others = sum(alone[1:])
    if not others or not math.isfinite(deficit + others):
        return list(alone)
    return [alone[0], *(max(deficit - alone[0], 0.0) * own / others for own in alone[1:])]


def frontier(loss: LayeredLoss, parties: Sequence[Party], levels: Sequence[float]) -> list[FrontierPoint]:
    """The cost-of-capital frontier of Asimit, Badescu and Verdonck."""
    holder = holder_of(parties)
    points = []
    for level in levels:
        aiming = Company(holder.name, Regime("var", level))
        split = Split.of(loss, parties, optimal_layers(loss, [aiming, *parties[1:]]))
        premium = sum(split.carried(k, party.cost) for k, party in enumerate(parties) if k)
        capital = split.borne(0, holder.regime.curve)
        points.append(FrontierPoint(level, premium, capital, premium + split.borne(0, holder.cost)))
    return points

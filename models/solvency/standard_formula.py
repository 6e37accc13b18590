"""The SCR, the MCR and the risk margin of a non-life insurer, from its volumes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Matrix, Vector
from . import rules as factors
from .rules import HEALTH, NON_LIFE, SEGMENTS, Rules

OPERATIONAL_RATE, OPERATIONAL_CAP = 0.03, 0.3  # of premium or reserves; of the basic SCR


def combined(amounts: ArrayLike, correlations: Matrix) -> float:
    """√(cᵀRc)."""
    amounts = np.asarray(amounts, dtype=float)
    return math.sqrt(max(float(amounts @ correlations @ amounts), 0.0))


class Counterparty(NamedTuple):
    probability: float  # of failing in a year
    loss: float  # given that it fails

    @staticmethod
    def reinsurer(probability: float, recoverable: float, relief: float) -> "Counterparty":
        """`relief` is the underwriting capital that its treaties save (Article 192(2))."""
        return Counterparty(probability, max(0.5 * (recoverable + 0.5 * relief), 0.0))


def _none() -> Vector:
    return np.zeros(len(SEGMENTS))


@dataclass(frozen=True, eq=False)
class Volumes:
    """What the formula takes of a book. Vectors are by segment, and net of treaties.

    `premium` is earned in the next 12 months, `last_premium` in the last 12 and `later_premium` after the
    next. `factors` are on the premium's deviation. `earned` is gross, and `earned_before` a year earlier.
    """

    premium: Vector = field(default_factory=_none)
    last_premium: Vector = field(default_factory=_none)
    later_premium: Vector = field(default_factory=_none)
    reserves: Vector = field(default_factory=_none)
    factors: Vector = field(default_factory=lambda: _none() + 1)
    earned: float = 0.0
    earned_before: float = 0.0
    gross_reserves: float = 0.0
    catastrophe: float = 0.0
    reinsurers: Sequence[Counterparty] = ()

    @property
    def premium_volume(self) -> Vector:
        return np.maximum(np.maximum(self.premium, self.last_premium) + self.later_premium, 0.0)

    @property
    def reserve_volume(self) -> Vector:
        return np.maximum(self.reserves, 0.0)


@dataclass(frozen=True, eq=False)
class StandardFormula:
    """SCR = BSCR + operational − tax relief + add-on, where the basic SCR combines five modules.

    A segment's premium and reserve risk is 3·√(x² + xy + y²), with x = σp·Vp and y = σr·Vr. An amount in
    `stated` takes the place of the module of that name.

    Examples
    --------
    Premium and reserves of 100 each in other motor, whose deviations are both 8%:

    >>> volumes = Volumes(premium=100 * np.eye(16)[1], reserves=100 * np.eye(16)[1], gross_reserves=100)
    >>> modules = StandardFormula(factors.RULES[2027]).modules(volumes)
    >>> round(modules["non_life"], 2), round(24 * math.sqrt(3), 2), modules["operational"]
    (41.57, 41.57, 3.0)
    """

    rules: Rules
    stated: Mapping[str, float] = field(default_factory=dict)
    banks: Sequence[Counterparty] = ()
    tax_rate: float = 0.0
    tax_cap: float = math.inf
    mcr_floor: float = 0.0

    @cached_property
    def _factors(self) -> dict[str, Vector]:
        rows = [vars(self.rules.segments[name]) for name in SEGMENTS]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def by_segment(self, volumes: Volumes) -> Vector:
        """The premium and reserve risk of each alone (Articles 117 and 148)."""
        x = volumes.factors * self._factors["premium_sigma"] * volumes.premium_volume
        y = self._factors["reserve_sigma"] * volumes.reserve_volume
        return 3 * np.sqrt(x * x + x * y + y * y)

    def modules(self, volumes: Volumes) -> dict[str, float]:
        """Every amount up to the SCR. Diversification is below 0, and tax relief above."""
        found: dict[str, float] = {}

        def module(name: str, computed: float = 0.0) -> float:
            found[name] = self.stated.get(name, computed)
            return found[name]

        segments = self.by_segment(volumes)
        of_non_life = module("non_life_premium_reserve", combined(segments[NON_LIFE], factors.OF_NON_LIFE))
        parts = [of_non_life, module("catastrophe", volumes.catastrophe), module("lapse")]
        module("non_life", combined(parts, factors.IN_NON_LIFE))
        of_health = module("health_premium_reserve", combined(segments[HEALTH], factors.OF_HEALTH))
        not_like_life = module("nslt_health", math.hypot(of_health, module("health_lapse")))
        parts = [not_like_life, module("health_slt"), module("health_catastrophe")]
        module("health", combined(parts, factors.IN_HEALTH))
        parts = [module("type_1", type_1([*volumes.reinsurers, *self.banks])), module("type_2")]
        module("default", combined(parts, factors.IN_DEFAULT))
        parts = [found[name] if name in found else module(name) for name in factors.MODULES]
        together = combined(parts, factors.OF_MODULES)
        module("diversification", together - sum(parts))
        basic = module("bscr", together + module("intangibles"))
        before_tax = basic + module("operational", min(OPERATIONAL_CAP * basic, operational(volumes)))
        relief = module("tax_relief", min(self.tax_rate * before_tax, self.tax_cap))
        module("scr", before_tax - relief + module("add_on"))
        return found

    def scr(self, volumes: Volumes) -> float:
        return self.modules(volumes)["scr"]

    def mcr(self, volumes: Volumes, scr: float) -> dict[str, float]:
        """The linear MCR, held between 25% and 45% of the SCR and then raised to the floor (248, 250)."""
        on_premium = self._factors["mcr_premium"] @ np.maximum(volumes.last_premium, 0.0)
        linear = float(self._factors["mcr_reserve"] @ volumes.reserve_volume + on_premium)
        return {"linear_mcr": linear, "mcr": max(min(max(linear, 0.25 * scr), 0.45 * scr), self.mcr_floor)}


def operational(volumes: Volumes) -> float:
    """Before its cap (Article 204)."""
    on_premium = volumes.earned + max(volumes.earned - 1.2 * volumes.earned_before, 0.0)
    return OPERATIONAL_RATE * max(on_premium, volumes.gross_reserves, 0.0)


def type_1(counterparties: Sequence[Counterparty]) -> float:
    """3σ of the loss from their failures, then 5σ, then all of it, as σ passes 7% and 20% of that (200)."""
    total = sum(each.loss for each in counterparties)
    if not (failing := [each for each in counterparties if each.probability]):
        return 0.0
    p, loss = np.array(failing).T
    weighted = p * (1 - p) * loss
    between = np.outer(weighted, weighted) / (1.25 * np.add.outer(p, p) - np.outer(p, p))
    sigma = math.sqrt(between.sum() + (1.5 * weighted * loss / (2.5 - p)).sum())
    return 3 * sigma if sigma <= 0.07 * total else 5 * sigma if sigma <= 0.2 * total else total


def risk_margin(rules: Rules, first_scr: float, best_estimates: Vector, rates: ArrayLike) -> float:
    """cost · Σₜ wₜ·SCRₜ / (1 + r)ᵗ⁺¹, where SCRₜ falls from `first_scr` as the best estimates do (37, 58).

    >>> round(risk_margin(factors.RULES[2027], 100, np.array([1.0, 1.0]), 0.0), 2)
    9.31
    """
    if not best_estimates.size or best_estimates[0] <= 0:
        return 0.0
    years = np.arange(best_estimates.size)
    weights = np.maximum(rules.margin_decay**years, factors.LEAST_MARGIN_WEIGHT)
    scrs = first_scr * np.maximum(best_estimates, 0.0) / best_estimates[0]
    return rules.cost_of_capital * float(weights @ (scrs / np.add(rates, 1.0) ** (years + 1)))

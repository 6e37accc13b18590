"""Upper bounds for units that have no max, from the large-book limit, or the mix that grows without one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel
from ..models.loss.aggregate import MAX_CLAIMS
from ..models.loss.book import Unit
from ..models.reinsurance.plan import Plan
from .constraints import Constraint, PremiumLimit, RiskLimit
from .large_book import LargeBook
from .problem import MOST_PROFIT, Clock, Evaluator, Problem, Range

MOST_CONTRACTS = 1e9
_HEADROOM = 1.25
_GROWTH = 8
_MOST_PROGRAMMES = 16
_MOST_VARIANTS = 64  # of the treaties on one unit; beyond this, one treaty is changed at a time


@dataclass(frozen=True)
class Unbounded:
    shares: Vector  # of contracts


def with_ceilings(model: CapitalModel, problem: Problem, clock: Clock | None = None) -> Problem | Unbounded:
    """Finite ranges. Where the limit gives no ceiling it is a guess, which `raised` and `opened` correct."""
    units = model.programme.book.units
    ranges = [_under_premium_cap(unit, index, problem) for index, unit in enumerate(units)]
    free = [index for index, allowed in enumerate(ranges) if math.isinf(allowed.high)]
    ceilings = np.zeros(len(units))
    for options in islice(product(*problem.choices), _MOST_PROGRAMMES if free else 0):
        book = LargeBook(model, options)
        by_limit = [_ceilings(book, limit, free, ranges) for limit in problem.risk_limits]
        found = np.min(
            [each for each in by_limit if not isinstance(each, Unbounded)] or [np.full(len(units), np.inf)],
            axis=0,
        )
        for mix in (each for each in by_limit if isinstance(each, Unbounded)):
            if _nothing_stops(model, book, problem, mix):
                return mix
        guess = max((abs(limit.limit) for limit in problem.risk_limits), default=0.0) / book.sizes
        ceilings = np.maximum(ceilings, np.where(np.isfinite(found), found, guess))
        if clock and clock.left <= 0:
            break
    for index in free:
        least = 2 * max(ranges[index].low, units[index].contracts) + 8 * max(ranges[index].lot, 1)
        ranges[index] = _up_to(ranges[index], max(_HEADROOM * ceilings[index], least), units[index])
    return replace(problem, ranges=tuple(ranges))


def raised(model: CapitalModel, asked: Problem, tried: Problem, plan: Plan) -> Problem | Unbounded | None:
    """Wider ranges if the plan presses against a ceiling that nobody asked for."""
    units, ranges = model.programme.book.units, list(tried.ranges)
    pressed = [
        index
        for index, allowed in enumerate(ranges)
        if math.isinf(_under_premium_cap(units[index], index, asked).high)
        and plan.counts[index] > 0.9 * allowed.high
    ]
    if not pressed:
        return None
    for index in pressed:
        ranges[index] = _up_to(ranges[index], _GROWTH * ranges[index].high, units[index])
        if ranges[index] == tried.ranges[index]:
            growing = np.array(
                [count * math.isinf(r.high) for count, r in zip(plan.counts, asked.ranges, strict=True)]
            )
            return Unbounded(growing / growing.sum())
    return replace(tried, ranges=tuple(ranges))


def opened(
    model: CapitalModel, asked: Problem, tried: Problem, plan: Plan, clock: Clock | None = None
) -> Problem | None:
    """Wider ranges if some other plan could grow past a ceiling that nobody asked for.

    A branch that loses below a ceiling can win above it: another treaty option, or a unit whose fixed cost
    needs volume. So each ceiling is doubled until no such branch keeps the limits there. If the time runs out
    first, these are the ranges that were tried.
    """
    evaluator, ranges = Evaluator(model, tried, MOST_PROFIT), list(tried.ranges)
    smallest = replace(plan, counts=tuple(allowed.low for allowed in ranges))
    for index, unit in enumerate(evaluator.units):
        if _under_premium_cap(unit, index, asked).high < math.inf:
            continue
        if clock and clock.left <= 0:
            return tried
        branches = [each for start in {plan, smallest} for each in _variants(model, tried, start, index)]
        while branches := [
            each for each in branches if _can_grow(evaluator, each, index, ranges[index].high)
        ]:
            wider = _up_to(ranges[index], 2 * ranges[index].high, unit)
            if wider == ranges[index]:
                break
            ranges[index] = wider
    return None if tuple(ranges) == tried.ranges else replace(tried, ranges=tuple(ranges))


def _variants(model: CapitalModel, problem: Problem, plan: Plan, index: int) -> Iterator[Plan]:
    covering = model.programme.bearing_on[index]
    offered = [problem.choices[t] if t in covering else (option,) for t, option in enumerate(plan.options)]
    if math.prod(map(len, offered)) > _MOST_VARIANTS:
        return (plan.with_option(t, option) for t in covering for option in offered[t])
    return (replace(plan, options=options) for options in product(*offered))


def _can_grow(evaluator: Evaluator, plan: Plan, index: int, count: float) -> bool:
    """Whether profit still rises at this count, and each limit is kept there or comes nearer."""
    below, at = plan.with_count(index, float(math.ceil(0.8 * count))), plan.with_count(index, count)
    if evaluator.model.profit(at) <= evaluator.model.profit(below):
        return False
    excesses = evaluator.excesses(at)
    return bool(np.all((excesses <= 0) | (excesses < evaluator.excesses(below))))


def _ceilings(book: LargeBook, limit: RiskLimit, free: list[int], ranges: list[Range]) -> Vector | Unbounded:
    """Diversifiable risk only adds capital, so no plan needs less than its large-book capital."""
    mix = book.cheapest_mix(limit.measure, free)
    size = float(mix.shares @ book.sizes)
    if mix.capital <= 1e-9 * size:
        # Without credit for profit, the contracts' own risk still makes capital grow as √N.
        is_endless = mix.profit > 1e-9 * size and limit.measure.credit
        return Unbounded(mix.shares) if is_endless else np.full(len(ranges), np.inf)
    slopes = book.slopes(mix.shares, limit.measure)
    freed = sum(
        r.high * max(-slope, 0.0) for r, slope in zip(ranges, slopes, strict=True) if r.high < math.inf
    )
    return (max(limit.limit, 0.0) + freed) / (mix.capital / size * book.sizes)


def _nothing_stops(model: CapitalModel, book: LargeBook, problem: Problem, mix: Unbounded) -> bool:
    """Whether the large-book limit has the last word on this mix."""
    units, treaties = model.programme.book.units, model.programme.treaties
    growing = np.flatnonzero(mix.shares)
    bends = any(treaty.acts_on_sums(units[index]) for treaty in treaties for index in treaty.units)
    if bends or any(units[index].price_elasticity for index in growing):
        return False
    premiums = mix.shares * [unit.premium for unit in units]

    def allows(limit: Constraint) -> bool:
        if isinstance(limit, RiskLimit):
            return bool(limit.measure.credit) and book.mix(mix.shares, limit.measure).capital <= 0
        return isinstance(limit, PremiumLimit) and float(premiums @ limit.weights) <= 0

    return all(map(allows, problem.limits))


def _under_premium_cap(unit: Unit, index: int, problem: Problem) -> Range:
    allowed = problem.ranges[index]
    of_premium = (limit for limit in problem.limits if isinstance(limit, PremiumLimit))
    caps = [limit.limit / limit.weights[index] for limit in of_premium if min(limit.weights) > 0]
    if allowed.high < math.inf or not caps or not unit.premium:
        return allowed
    ceiling = min(caps) / unit.premium
    if elasticity := unit.price_elasticity:
        if elasticity <= 1:  # growth brings in no more premium
            return allowed
        log_growth = math.log(max(ceiling / unit.contracts, 1e-300)) / (1 - 1 / elasticity)
        ceiling = max(unit.contracts * math.exp(min(log_growth, 50.0)), ceiling / (1 + unit.rate_bounds[1]))
    return _up_to(allowed, ceiling, unit) if ceiling < MOST_CONTRACTS else allowed


def _up_to(allowed: Range, ceiling: float, unit: Unit) -> Range:
    claims = sum(source.claims_a_year for source in unit.sources)
    ceiling = min(ceiling, MOST_CONTRACTS, 0.5 * MAX_CLAIMS / max(claims, 1e-9))
    high = allowed.lot * math.ceil(ceiling / allowed.lot) if allowed.lot else ceiling
    return replace(allowed, high=float(max(high, allowed.low)))

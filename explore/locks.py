"""The best plan that keeps some choices of a proposal as they are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from ..flows.assemble.model import BookModel
from ..flows.choose import best_years
from ..flows.scenario import Scenario
from ..flows.studies.live_model import LiveModel
from ..models.loss.book import Book, Unit
from ..models.reinsurance.plan import Plan
from ..optimise.problem import Problem, Range
from ..text.errors import InputError
from ..text.progress import log
from .controls import BadValues, Controls, Draft

_ON_SCENARIOS = ("capital", "risk")  # kinds of limit
_MOST_ATTEMPTS = 3  # at a plan that the page's own scenarios find within the limits
_CLEARANCE = 1.25  # times its excess: how far a limit is lowered for the next attempt


@dataclass(frozen=True)
class Locks:
    """Counts and rates by unit, and options by treaty. `programmes` says of some whether they are bought.

    `held` is the proposal's programme.
    """

    counts: Mapping[int, float]
    rates: Mapping[int, float]
    options: Mapping[int, int]
    programmes: Mapping[str, bool]
    held: str | None

    @staticmethod
    def of(controls: Controls, draft: Draft) -> "Locks":
        plan, programme = controls.live.plan_of(controls.proposal(draft)), controls.programme
        counts = {own.index: plan.counts[own.index] for own in controls.units if own.volume in draft.locks}
        rates = {own.index: own.rate_in(plan) for own in controls.units if own.rate in draft.locks}
        for own in controls.units:
            if own.index in rates and counts.get(own.index, 0) > (
                most := _demand(own.unit, rates[own.index])
            ):
                message = f"At this rate the market takes {own.shown(most)}. Unlock the volume or the rate."
                raise BadValues({own.volume: message})
        held = programme.bought(plan.options)
        return Locks(
            counts,
            rates,
            {t: option for t, option in enumerate(plan.options) if f"treaty-{t}" in draft.locks},
            {
                name: name == held
                for at, name in enumerate(programme.names)
                if f"programme-{at}" in draft.locks
            },
            held,
        )

    def are_kept_by(self, plan: Plan, model: BookModel) -> bool:
        units, held = model.engine.book.units, model.engine.programme.bought(plan.options)
        return (
            all(plan.counts[index] == count for index, count in self.counts.items())
            and all(
                math.isclose(units[index].rate(plan.counts[index]), rate, abs_tol=1e-12)
                for index, rate in self.rates.items()
            )
            and all(plan.options[t] == option for t, option in self.options.items())
            and all((name == held) == is_bought for name, is_bought in self.programmes.items())
        )

    def best_years(self, live: LiveModel) -> list[Plan]:
        """The plan of each year. A lock outranks the bounds of its own unit. The limits of the book hold."""
        model = live.model
        if self.rates:
            model = live.under(Scenario("", "", live.settings, change=self._at_their_rates))
        best, lowered = [], {}
        for _ in range(_MOST_ATTEMPTS):
            found = best_years(
                model, live.today_capitals, partial(self._narrowed, live=live, lowered=lowered)
            )
            if not found:
                break
            best = [Plan(each.counts, each.options) for each in found]
            for index, rate in self.rates.items():
                best = [each.with_rate(index, rate) for each in best]
            # The optimiser allows for the noise of its scenarios, and a proposal is held to the limit itself.
            [measured] = live.model.engine.measure(best[:1], live.batch)
            breaches = live.breaches(best[0], measured.capitals)
            over = {
                row.name: (row.used or 0.0) - row.allowed for row in breaches if row.kind in _ON_SCENARIOS
            }
            if not over:
                break
            log.info("Optimising again, clear of the limit")
            lowered |= {name: lowered.get(name, 0.0) + _CLEARANCE * excess for name, excess in over.items()}
        if not best:
            raise InputError(
                "No plan was found that keeps both these locks and the limits. Unlock something."
            )
        return best

    def _at_their_rates(self, book: Book) -> Book:
        """The optimiser takes the highest rate that a count allows, so a locked one is made the highest."""
        units = list(book.units)
        for index, rate in self.rates.items():
            unit = units[index]
            if unit.price_elasticity:
                units[index] = replace(
                    unit, rate_bounds=(min(unit.rate_bounds[0], rate), rate), todays_rate=0.0
                )
            elif rate:
                units[index] = replace(
                    unit, premium=unit.premium * (1 + rate), todays_rate=1 / (1 + rate) - 1
                )
        return replace(book, units=tuple(units))

    def _narrowed(self, problem: Problem, live: LiveModel, lowered: Mapping[str, float]) -> Problem:
        ranges = list(problem.ranges)
        for index, rate in self.rates.items():
            allowed, most = ranges[index], _demand(live.model.engine.book.units[index], rate)
            if most < allowed.high:
                most = allowed.lot * (most // allowed.lot) if allowed.lot else most
                ranges[index] = Range(min(allowed.low, most), most, allowed.lot)
        for index, count in self.counts.items():
            ranges[index] = Range(count, count, min(ranges[index].lot, 1))

        def locked(choices: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], ...]:
            return tuple((self.options[t],) if t in self.options else own for t, own in enumerate(choices))

        def is_open(name: str | None, choices: tuple[tuple[int, ...], ...]) -> bool:
            treaties = live.model.engine.programme.treaties
            offered = (own in choices[t] or not treaties[t].programme for t, own in self.options.items())
            wanted = ((name == each) == is_bought for each, is_bought in self.programmes.items())
            return name == self.held or (all(offered) and all(wanted))

        return replace(
            problem,
            ranges=tuple(ranges),
            choices=locked(problem.choices),
            programmes=tuple((name, locked(own)) for name, own in problem.programmes if is_open(name, own)),
            limits=tuple(
                replace(own, limit=own.limit - lowered.get(own.name, 0.0)) for own in problem.limits
            ),
        )


def _demand(unit: Unit, rate: float) -> float:
    most = unit.demand(rate) * (1 + 1e-12)
    return most if unit.poisson or most == math.inf else float(math.floor(most))

"""The search among programmes of treaties that no cuts cover: those that tie units, or that are too many.

It never goes through all of many combinations. Each option is priced by what the capital that it frees would
earn at the present counts, and only the few best programmes get counts of their own.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product

from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Plan
from ..models.reinsurance.treaties import Options
from ..text.notices import ModelError
from ..text.progress import log
from .problem import Clock, Judge
from .relaxation import OFF_WHOLE
from .rough import Peak, find_peak, read_at

_ALL_PRICED_UP_TO = 64
_MOST_ROUNDS = 8
_RIVALS = 3


class ProgrammeSearch:
    """`is_open` tells the programmes to search from those that a bound has settled."""

    def __init__(
        self,
        judge: Judge,
        few: CapitalModel,
        is_open: Callable[[Options], bool],
        clock: Clock,
        is_quick: bool,
    ) -> None:
        self.judge, self.few, self.is_open, self.clock = judge, few, is_open, clock
        self.is_quick = is_quick
        self._rough = Judge(few, judge.problem, judge.goal)
        self._peaks: dict[Options, tuple[float, Peak]] = {}

    def run(self, starts: Sequence[Plan]) -> list[Peak]:
        """The peaks that are worth whole counts, the best first."""
        for start in starts:
            self._climb(start)
        if not self.is_quick and self.clock.left > 0:
            self._from_the_largest(self._ranked()[0][1])
        centres = set()
        for done in range(_MOST_ROUNDS):
            ranked = self._ranked()
            centre = next((peak for _, peak in ranked if self.is_open(peak.plan.options)), ranked[0][1])
            if centre.plan.options in centres or self.clock.left <= 0:
                break
            centres.add(centre.plan.options)
            if done and not self.is_quick:
                log.info(f"Optimising: {len(self._peaks)} programmes of treaties searched")
            for options in self._promising(centre):
                if self.clock.left > 0:
                    self._climb(Plan(centre.plan.counts, options))
        least = self._least_worth(self._ranked()[0][1])
        close = [peak for worth, peak in self._ranked() if worth >= least and self.is_open(peak.plan.options)]
        return close[: 1 if self.is_quick else _RIVALS]

    def _from_the_largest(self, known: Peak) -> None:
        """Capital can fall again as a book grows into a stop loss, and no small step leads to such plans."""
        programme, ranges = self.judge.model.programme, self.judge.problem.ranges
        if not any(treaty.acts_on_years for treaty in programme.treaties):
            return
        counts = tuple(allowed.high for allowed in ranges)
        worths = self._priced(read_at(self.judge, self.few, Plan(counts, known.plan.options)))
        for options in self._open_by_worth(worths)[:_RIVALS]:
            if self.clock.left > 0:
                self._climb(Plan(counts, options))

    def _ranked(self) -> list[tuple[float, Peak]]:
        return sorted(self._peaks.values(), key=lambda pair: -pair[0])

    def _open_by_worth(self, worths: dict[Options, float]) -> list[Options]:
        return sorted(filter(self.is_open, worths), key=lambda each: -worths[each])

    def _least_worth(self, centre: Peak) -> float:
        return self.judge.close_to(max(self._ranked()[0][0], self.judge.best_value), centre.plan)

    def _climb(self, start: Plan) -> None:
        peak = find_peak(self.judge, self.few, start, self.clock)
        worth = peak.worth()
        if start.options not in self._peaks or worth > self._peaks[start.options][0]:
            self._peaks[start.options] = (worth, peak)

    def _promising(self, centre: Peak) -> list[Options]:
        worths = self._priced(centre)
        ranked, least = self._open_by_worth(worths), self._least_worth(centre)
        new = [each for each in ranked[: 1 if self.is_quick else _RIVALS + 1] if each not in self._peaks]
        # From a programme of another kind, prices are too rough to rule out even the best.
        return [each for at, each in enumerate(new) if worths[each] >= least or not (at or self.is_quick)]

    def _priced(self, centre: Peak) -> dict[Options, float]:
        """Each of few programmes, or of many those met in taking each treaty's best option in turn."""
        choices, plan = self.judge.problem.choices, self.judge.problem.nearest(centre.plan)
        if self.is_quick:  # the next search uses the same transforms
            plan = Plan(tuple(count * OFF_WHOLE for count in plan.counts), plan.options)
        here, worths = self._rough.readings(plan), {plan.options: centre.worth()}

        def price(options: Options) -> None:
            if options not in worths and self.clock.left > 0:
                with suppress(ModelError):  # such as a price that is finite only behind another treaty
                    worths[options] = centre.worth(self._rough.readings(Plan(plan.counts, options)) - here)

        if math.prod(map(len, choices)) <= _ALL_PRICED_UP_TO and not self.is_quick:
            for options in product(*choices):
                price(options)
            return worths
        for treaty, offered in enumerate(choices):
            near = [plan.with_option(treaty, option).options for option in offered]
            for options in near:
                price(options)
            best = max(
                near, key=lambda each: (each in worths and self.is_open(each), worths.get(each, -math.inf))
            )
            plan = Plan(plan.counts, best)
        return worths

"""Some units' scenarios on their way down the treaties that need their years."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Vector
from ..simulation.scenarios import Scenarios
from .cascade import Cascade
from .kinds import Cession, Columns, Subject
from .treaties import Options, Programme

Counts = Mapping[int, float]  # contracts by unit number, for some of the units


class Ceding:
    """`events` has what each treaty takes of a table's events, as `Scenarios.ranked_periods` gives it."""

    def __init__(
        self,
        programme: Programme,
        scenarios: Scenarios,
        counts: Counts,
        options: Options,
        events: Mapping[int, Columns],
    ) -> None:
        self.programme, self.scenarios, self.counts, self.options = programme, scenarios, counts, options
        self.chains = {index: programme.chain(index, options) for index in counts}
        self.cessions: dict[int, Cession] = {}
        self._events = events
        self._cascade: Cascade[Vector] | None = None

    @property
    def _losses(self) -> Cascade[Vector]:
        # In Python 3.11 a cached_property has one lock for all instances, which would queue the threads.
        if self._cascade is None:
            kept = {i: self.scenarios.loss(i, chain.kept, self.counts[i]) for i, chain in self.chains.items()}
            self._cascade = Cascade(kept)
        return self._cascade

    @property
    def losses(self) -> Columns:
        """Net of the treaties so far. Read only."""
        return self._losses.amounts

    def covered_by(self, t: int) -> list[int]:
        return [index for index, chain in self.chains.items() if t in chain.ceded or t in chain.annual]

    def cede(self, t: int, premiums: Mapping[int, float]) -> Cession:
        """Treaties are ceded in order. `premiums` are those that this one covers, at the expected counts."""
        treaty = self.programme.treaties[t]
        units = [index for index, chain in self.chains.items() if t in chain.annual]
        if not units:
            return Cession({})
        subject = Subject(
            self._discounted(self._losses.seen_by(self.programme.stages[t], units), -1),
            {index: self._in_layer(t, index) for index in units if treaty.form.acts_on_claims},
            {index: premiums[index] * self.volume(index) for index in units},
            treaty.commission,
        )
        # Terms in money meet the amounts that are paid, and only the recovery is a present value.
        cession = treaty.form.cede(treaty.covers[self.options[t]], subject)
        self.cessions[t] = replace(cession, recoveries=self._discounted(cession.recoveries))
        self._losses.take(self.cessions[t].recoveries)
        return self.cessions[t]

    def recovery(self, t: int) -> Vector:
        """What a treaty that has been ceded pays in each scenario."""
        total = np.zeros(self.scenarios.size)
        for index, chain in self.chains.items():
            if ceded := chain.ceded.get(t):
                total += self.scenarios.loss(index, ceded, self.counts[index])
            elif t in chain.annual:
                total += self.cessions[t].recoveries[index]
        return total

    def volume(self, index: int) -> Vector | float:
        """Each scenario's count over the expected one."""
        contracts = self.counts[index]
        return self.scenarios.count(index, contracts) / contracts if contracts else 1.0

    def _discounted(self, columns: Columns, power: int = 1) -> Columns:
        factors = {index: self.chains[index].kept.discount ** power for index in columns}
        return {i: column if factors[i] == 1 else factors[i] * column for i, column in columns.items()}

    def _in_layer(self, t: int, index: int) -> Vector:
        if index in self.programme.simulated:
            return self.scenarios.paid_of_claims(index, self.chains[index].claim_terms[t], self.counts[index])
        if index in self._events.get(t, {}):
            return self.scenarios.of_periods(index, self._events[t][index])
        return np.zeros(self.scenarios.size)

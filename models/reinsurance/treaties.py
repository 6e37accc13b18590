"""A book with its treaties: their order, which units they tie, and what they make of each unit's loss.

A stage is a treaty with all that stand beside it. They see the same loss, as the layers of a tower do.
An order that has no one meaning, or would recover a loss twice, is refused.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ...text.notices import ModelError, figure
from ..loss.book import Book, Unit
from ..loss.sources import WholeLoss
from ..terms import Terms
from .plan import Decision, Decisions, Plan
from .treaty import NO_COVER, Cover, Options, Treaty


def stages_of(treaties: Sequence[Treaty]) -> list[int]:
    """For each treaty, the number of the first in its stage."""
    stages: list[int] = []
    for t, treaty in enumerate(treaties):
        stages.append(t if treaty.beside is None else stages[treaty.beside])
    return stages


def seen_under(programme: str | None, treaties: Sequence[Treaty]) -> list[Treaty]:
    """The treaties in their places, with those of rival programmes covering nothing."""
    return [each if each.programme in (None, programme) else replace(each, units=()) for each in treaties]


def check_order(book: Book, treaties: Sequence[Treaty]) -> None:
    stages = stages_of(treaties)
    for index, unit in enumerate(book.units):
        covering = [t for t, treaty in enumerate(treaties) if index in treaty.units]
        earlier: list[int] = []
        for stage, members in groupby(covering, stages.__getitem__):
            numbers = list(members)
            first = treaties[numbers[0]]
            if between := [treaties[t] for t in earlier if stages[t] > stage]:
                raise ModelError(
                    f'Treaty "{first.name}" stands beside "{treaties[stage].name}", but "{between[0].name}" '
                    f"comes between them on {unit.name}. List the treaties of a tower one after the other"
                )
            _check_overlap(book, unit, [treaties[t] for t in numbers])
            for t in numbers:
                if treaties[t].form.acts_on_claims:
                    _check_claims_are_known(unit, treaties[t], [treaties[at] for at in earlier])
            earlier += numbers


def _check_claims_are_known(unit: Unit, treaty: Treaty, earlier: list[Treaty]) -> None:
    if isinstance(unit.shared, WholeLoss):
        raise ModelError(
            f'Treaty "{treaty.name}" acts on each claim, but {unit.name} is known only by its totals. Leave '
            "it out of the treaty's `units`, or cover it by a stop loss or a quota share"
        )
    if unit.table is not None and unit.poisson:
        raise ModelError(
            f'Treaty "{treaty.name}" acts on the events of {unit.name}, whose size needs a certain '
            'number of contracts. Give the unit count = "fixed"'
        )
    for other in reversed(earlier):
        if all(other.form.keeps_claims_apart(cover) for cover in other.covers):
            continue
        if other.form.acts_on_claims:
            raise ModelError(
                f'Treaty "{treaty.name}" acts on each claim, but comes after "{other.name}", whose annual '
                "terms make what it leaves of a claim depend on the order of the claims. For a tower, "
                f'give it beside = "{other.name}"; otherwise put it first'
            )
        kind = other.kind.replace("_", " ")
        raise ModelError(
            f'Treaty "{treaty.name}" acts on each claim, but comes after the {kind} '
            f'"{other.name}", which leaves only a sum for the year. Put it before the {kind}'
        )


def _check_overlap(book: Book, unit: Unit, stage: list[Treaty]) -> None:
    layers = [treaty for treaty in stage if not treaty.form.is_proportional]
    if len({_loss_met(book, unit, treaty) for treaty in layers}) > 1 and _most_ceded(stage) > 1 + 1e-9:
        names = " and ".join(f'"{treaty.name}"' for treaty in layers)
        raise ModelError(
            f"The treaties {names} stand beside each other, but their retentions count in different "
            f"losses, so a loss of {unit.name} could be recovered twice. Give them one kind and the same "
            "units, or give the later one `after`"
        )
    for amount in sorted({cover.retention or 0.0 for treaty in stage for cover in treaty.covers}):
        paying = {
            treaty.name: max(covers, key=lambda cover: cover.share)
            for treaty in stage
            if (covers := [cover for cover in treaty.covers if _pays_above(cover, amount)])
        }
        if sum(cover.share for cover in paying.values()) > 1 + 1e-9:
            names = " and ".join(f'"{name}" ({_in_words(cover)})' for name, cover in paying.items())
            remedy = "Start each layer where the one below it ends, or higher"
            if any(len(treaty.covers) > 1 for treaty in stage):
                remedy += ", in every option. With `up_to` for `limit`, all retentions end at one top"
            raise ModelError(
                f"The treaties {names} overlap above {figure(amount)}, so they would recover a loss of "
                f"{unit.name} twice. {remedy}"
            )


def _loss_met(book: Book, unit: Unit, treaty: Treaty) -> tuple:
    """What tells apart the losses that retentions count in."""
    if not treaty.form.acts_on_claims:
        return (treaty.kind, treaty.units)
    with_events = [i for i in treaty.units if (table := book.units[i].table) and table.events is not None]
    return (treaty.kind, tuple(with_events) if unit in [book.units[i] for i in with_events] else ())


def _most_ceded(stage: list[Treaty]) -> float:
    return sum(max(cover.share for cover in treaty.covers) for treaty in stage)


def _pays_above(cover: Cover, amount: float) -> bool:
    start = cover.retention or 0.0
    return cover.share > 0 and start <= amount < (start + cover.limit) * (1 - 1e-12)


def _in_words(cover: Cover) -> str:
    if cover.retention is None:
        return f"{100 * cover.share:g}% of every loss"
    width = figure(cover.limit) if cover.limit < float("inf") else "all"
    return f"{width} over {figure(cover.retention)}"


Stage = Mapping[int, tuple[Treaty, Cover]]  # the bought treaties that see one loss, by number


@dataclass(frozen=True, eq=False)
class Chain:
    """A unit under its treaties. From the first that needs the unit's years, they are `annual`.

    A treaty needs them if it acts on a sum over the contracts, or on the claims of a simulated unit.
    """

    kept: Unit  # net of the treaties before that
    ceded: dict[int, Unit]  # what each of those treaties pays, as a unit of its own
    annual: dict[int, Cover]
    # For annual treaties on each claim: what they take of a gross one, before any discount.
    claim_terms: dict[int, Terms] = field(default_factory=dict)
    # How much of a very large claim, and of a very large shock, the annual treaties leave.
    left_of_claim: float = 1.0
    left_of_shock: float = 1.0
    tail_paid: dict[int, float] = field(default_factory=dict)  # what each of them pays of the heavier

    @property
    def tail_share(self) -> float:
        """How much of a very large loss the annual treaties leave."""
        return self.left_of_claim if _claims_are_heavier(self.kept) else self.left_of_shock

    @property
    def tail_index(self) -> float:
        return _tail_index(self.kept, self.left_of_claim, self.left_of_shock)


def fold(unit: Unit, stages: Iterable[Stage], is_simulated: bool) -> Chain:
    chain, claim_left = Chain(unit, {}, {}), Terms.share(unit.share / unit.discount)
    for stage in stages:
        needs_years = any(
            treaty.form.acts_on_sums(cover, unit) or (is_simulated and treaty.form.acts_on_claims)
            for treaty, cover in stage.values()
        )
        chain = _on_years(chain, stage, claim_left) if chain.annual or needs_years else _split(chain, stage)
        claim_left = claim_left.then(_left_by([cover.ceded for _, cover in stage.values()]))
    return chain


def _split(chain: Chain, stage: Stage) -> Chain:
    """Quota shares are kept apart as the unit's `share`, so retentions count in claims net of them."""
    unit, ceded, layers = chain.kept, dict(chain.ceded), []
    shared = min(sum(cover.share for _, cover in stage.values() if cover.retention is None), 1.0)
    for t, (treaty, cover) in stage.items():
        if cover.retention is None or not unit.share:
            ceded[t] = replace(unit, share=unit.share * cover.share)
        else:
            kept = unit.share / unit.discount
            layer = Cover(cover.retention / kept, cover.limit / kept, cover.share)
            ceded[t] = unit.with_sources(source.on_each_claim(layer.ceded) for source in unit.sources)
            layers.append(replace(layer, share=layer.share / ((1 - shared) or 1.0)).ceded)
        _check_price(treaty, cover, unit, ceded[t].tail_index)
    if layers:
        left = _left_by(layers)
        unit = unit.with_sources(source.on_each_claim(left) or source for source in unit.sources)
    return Chain(replace(unit, share=unit.share * (1 - shared)), ceded, {})


def _on_years(chain: Chain, stage: Stage, claim_left: Terms) -> Chain:
    after = chain
    for t, (treaty, cover) in stage.items():
        of_claim = chain.left_of_claim * cover.tail_share
        of_shock = 0.0 if treaty.form.acts_on_claims else chain.left_of_shock * cover.tail_share
        _check_price(treaty, cover, chain.kept, _tail_index(chain.kept, of_claim, of_shock))
        terms = {t: claim_left.then(cover.ceded)} if treaty.form.acts_on_claims else {}
        after = replace(
            after,
            annual=after.annual | {t: cover},
            claim_terms=after.claim_terms | terms,
            left_of_claim=_less(after.left_of_claim, of_claim),
            left_of_shock=_less(after.left_of_shock, of_shock),
            tail_paid=after.tail_paid | {t: of_claim if _claims_are_heavier(chain.kept) else of_shock},
        )
    return after


def _left_by(layers: list[Terms]) -> Terms:
    """What terms that see the same loss leave of it."""
    knots = sorted({knot for terms in layers for knot in terms.knots})
    slopes = sum(np.take(terms.slopes, np.searchsorted(terms.knots, knots, "right") - 1) for terms in layers)
    return Terms(tuple(knots), tuple(np.minimum(slopes, 1.0).tolist())).complement()


def _less(share: float, taken: float) -> float:
    return share - taken if share - taken > 1e-12 else 0.0


def _tail_index(unit: Unit, of_claim: float, of_shock: float) -> float:
    counted = [source for source in unit.sources if (of_shock if source.is_shared else of_claim)]
    return min((source.tail_index for source in counted if unit.share), default=math.inf)


def _claims_are_heavier(unit: Unit) -> bool:
    return unit.own is not None and (unit.shared is None or unit.own.tail_index <= unit.shared.tail_index)


def _check_price(treaty: Treaty, cover: Cover, unit: Unit, tail_index: float) -> None:
    if treaty.principle and cover.tail_share and not treaty.principle.is_finite(tail_index):
        raise ModelError(
            f'Treaty "{treaty.name}" has no finite {treaty.principle.name} price: the tail of '
            f"{unit.name} is too heavy. Give the treaty a limit, or the unit a claim_limit"
        )


class Programme:
    """A book with its treaties. The years of the units in `simulated` are made claim by claim.

    `names` are those of the rival programmes, of which a plan buys at most one.
    """

    def __init__(self, book: Book, treaties: tuple[Treaty, ...] = (), simulated: Iterable[int] = ()) -> None:
        self.book, self.treaties = book, tuple(_on_book(treaty, book) for treaty in treaties)
        self.stages = stages_of(self.treaties)
        self.covering = [
            tuple(t for t, treaty in enumerate(treaties) if index in treaty.units)
            for index in range(len(book.units))
        ]
        self.is_linear = [self._is_linear(index) for index in range(len(book.units))]
        self.simulated = {*simulated, *filter(self._needs_claims, range(len(book.units)))}
        self._variants: dict[tuple[int, Options], Options] = {}
        self._chains: dict[tuple[int, Options], Chain] = {}
        self.names = list(dict.fromkeys(treaty.programme for treaty in treaties if treaty.programme))
        for name in self.names or [None]:
            check_order(book, seen_under(name, self.treaties))

    @property
    def today(self) -> Options:
        return tuple(treaty.today for treaty in self.treaties)

    @property
    def gross(self) -> Options:
        return (NO_COVER,) * len(self.treaties)

    def choices_under(self, name: str | None) -> tuple[tuple[int, ...], ...]:
        """The options of each treaty, for a plan that buys this programme, or none."""

        def offered(treaty: Treaty) -> tuple[int, ...]:
            if treaty.programme not in (None, name):
                return (NO_COVER,)
            return tuple(option for option in treaty.choices if option != NO_COVER or treaty.optional)

        return tuple(map(offered, self.treaties))

    def bought(self, options: Options) -> str | None:
        """The programme that these options buy from."""
        held = (
            each.programme for each, option in zip(self.treaties, options, strict=True) if option != NO_COVER
        )
        return next(filter(None, held), None)

    def buying(self, plan: Plan, t: int, option: int) -> Plan:
        """With this option. A treaty of a programme ends its rivals, and brings those that go with it."""
        if (name := self.treaties[t].programme) is not None:
            for other, offered in enumerate(self.choices_under(name)):
                if self.treaties[other].programme and plan.options[other] not in offered:
                    plan = plan.with_option(other, offered[0])
        return plan.with_option(t, option)

    def tied(self, plan: Plan) -> Plan:
        """With the parts of each line at the count that goes with the line's."""
        for line, parts in self.book.parts.items():
            for index, ratio in parts.items():
                plan = plan.with_count(index, ratio * plan.counts[line])
        return plan

    def with_parts(self, decision: Decision) -> Decisions:
        """What a line's decision means for it and its parts. A part decides nothing."""
        if self.book.units[decision.unit].part_of is not None:
            return ()
        parts = self.book.parts.get(decision.unit, {}).items()
        return [decision, *(Decision(i, ratio * decision.contracts, decision.cover) for i, ratio in parts)]

    @cached_property
    def bearing_on(self) -> list[tuple[int, ...]]:
        """For each unit, the treaties that its decision's terms depend on."""
        held = (self.with_parts(Decision(index, 0.0)) for index in range(len(self.book.units)))
        return [tuple(sorted({t for own in each for t in self.covering[own.unit]})) for each in held]

    @cached_property
    def has_linear_terms(self) -> list[bool]:
        held = (self.with_parts(Decision(index, 0.0)) for index in range(len(self.book.units)))
        return [all(self.is_linear[own.unit] for own in each) for each in held]

    def repeated(self, years: int) -> "Programme":
        """Its units once for each year, to tell a search what bears on them. It has no scenarios."""
        units, other = self.book.units, Programme(self.book, self.treaties)
        other.book = Book(
            tuple(
                unit if unit.part_of is None else replace(unit, part_of=unit.part_of + year * len(units))
                for year in range(years)
                for unit in units
            )
        )
        other.covering, other.is_linear = self.covering * years, self.is_linear * years
        return other

    def has(self, kind: str) -> bool:
        return any(treaty.kind == kind for treaty in self.treaties)

    def variant(self, index: int, options: Options) -> Options:
        """The options that bear on one unit."""
        if (variant := self._variants.get((index, options))) is None:
            variant = self._variants[index, options] = tuple(options[t] for t in self.covering[index])
        return variant

    def groups(self, options: Options) -> list[tuple[int, ...]]:
        """Units that can be accounted for apart from all others: single ones, and one group of the rest."""
        bought = [treaty for treaty, option in zip(self.treaties, options, strict=True) if option != NO_COVER]
        tied = {index for treaty in bought if not treaty.is_separable for index in treaty.units}
        alone = [(index,) for index in range(len(self.book.units)) if index not in tied]
        return [*alone, tuple(sorted(tied))] if tied else alone

    def chain(self, index: int, options: Options) -> Chain:
        key = (index, self.variant(index, options))
        if key not in self._chains:
            self._chains[key] = self._fold(index, options, index in self.simulated)
        return self._chains[key]

    def kept_of_claims(self, index: int, options: Options) -> Unit:
        """The unit net of its treaties before the first that acts on a sum."""
        return self._fold(index, options, is_simulated=False).kept

    def claim_floors(self) -> dict[int, float]:
        """For each simulated unit, the size up to which no treaty reaches a claim."""
        floors = {}
        for index in self.simulated:
            unit, treaties = self.book.units[index], (self.treaties[t] for t in self.covering[index])
            covers = (cover for treaty in treaties if treaty.form.acts_on_claims for cover in treaty.covers)
            # A stress enlarges every claim through the unit's share.
            enlarged = max(unit.share / unit.discount, 1.0)
            floors[index] = min(cover.retention or 0.0 for cover in covers) / enlarged
        return floors

    def joined_by_claims(self, t: int) -> set[int]:
        """Units whose recoveries from this treaty need simulated years to be added up.

        Sharing the ranks of what is kept, they would be as dependent as whole losses are.
        """
        treaty, dependence = self.treaties[t], self.book.dependence
        units = {index: self.book.units[index] for index in treaty.units}
        joined = {
            index
            for index, unit in units.items()
            if unit.table is not None or unit.shared is None or dependence.between != "shocks"
        }
        if not treaty.form.acts_on_claims or dependence.copula is None or len(joined) < 2:
            return set()
        return {index for index in joined if units[index].has_claims} - self.simulated

    def cedes_events(self, index: int, options: Options) -> bool:
        return self.book.units[index].table is not None and bool(self.chain(index, options).claim_terms)

    def _is_linear(self, index: int) -> bool:
        """Whether the unit's result in every scenario is in proportion to its count."""
        unit = self.book.units[index]
        bends = any(self.treaties[t].acts_on_sums(unit) for t in self.covering[index])
        return not (unit.own or unit.poisson or unit.price_elasticity or unit.fixed_cost or bends)

    def _needs_claims(self, index: int) -> bool:
        """Whether a treaty on each claim has annual terms, or comes after one that has."""
        treaties = [(self.stages[t], self.treaties[t]) for t in self.covering[index]]
        annual = [stage for stage, treaty in treaties if treaty.acts_on_years]
        on_claims = [stage for stage, treaty in treaties if treaty.form.acts_on_claims]
        follows = bool(annual and on_claims) and max(on_claims) >= min(annual)
        return follows and self.book.units[index].has_claims

    def _fold(self, index: int, options: Options, is_simulated: bool) -> Chain:
        stages: dict[int, dict[int, tuple[Treaty, Cover]]] = {}
        for t in self.covering[index]:
            if options[t] != NO_COVER:
                treaty = self.treaties[t]
                stages.setdefault(self.stages[t], {})[t] = (treaty, treaty.covers[options[t]])
        return fold(self.book.units[index], stages.values(), is_simulated)


def _on_book(treaty: Treaty, book: Book) -> Treaty:
    covered = (book.units[index].table for index in treaty.units if treaty.form.acts_on_claims)
    with_events = sum(table is not None and table.events is not None for table in covered)
    return replace(treaty, shares_events=with_events > 1)

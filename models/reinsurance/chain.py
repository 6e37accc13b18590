"""What its treaties make of one unit's loss."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...text.notices import ModelError
from ..loss.book import Unit
from ..terms import Terms
from .cover import Cover
from .treaty import Treaty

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

"""The transfer step: from [transfer] to the views `layers`, `transfer` and `transfer_frontier`."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict

import numpy as np

from ...inputs.settings.root import Settings
from ...inputs.settings.transfer import PartySettings, TransferSettings
from ...models.arrays import Vector
from ...models.distributions import make_distribution
from ...models.reinsurance.principles import make_principle
from ...models.transfer.layered_loss import LayeredLoss, SampleLoss, StatedLoss
from ...models.transfer.layers import NO_TRANSFER, Layer, Layers, Tie, optimal_layers, tied_layers
from ...models.transfer.parties import EXPECTED_LOSS, Company, Party, Regime, Reinsurer, holder_of
from ...models.transfer.positions import Position, Split, frontier, positions
from ...optimise.transfer import keeps_within_limits, limited_layers
from ...sql.rows.treaties import LayerRow, TransferFrontierRow, TransferRow
from ...text.codes import Code
from ...text.notices import ModelError, Notice, figure
from ..assemble.naming import about
from ..findings import Findings

BookLoss = Callable[[], tuple[Vector, Vector | None]]
FRONTIER_LEVELS = (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 0.995, 0.999)
_FEW_SCENARIOS = 10
_MATERIAL = 0.01


def transfer(settings: Settings, book_loss: BookLoss, periods: int = 0) -> Findings:
    """Finds the best layers. `book_loss` is called only if [transfer] states no loss of its own.

    `periods` is the length of the book's scenario table, if it has one.
    """
    table = settings.transfer
    if table is None:
        return Findings()
    parties = [_party(party) for party in table.parties]
    loss = _loss(table, book_loss)
    layers, ties = _best_layers(table, loss, parties)
    stages = {"before": positions(loss, parties, NO_TRANSFER), "after": positions(loss, parties, layers)}
    for party, position in zip(parties, stages["after"], strict=True):
        if not math.isfinite(position.cost):
            raise ModelError(
                f'[transfer]: the tail of the loss is too heavy for "{party.name}" to have a cost, and no '
                "party carries it more cheaply. State a loss with a lighter tail"
            )
    rows = [
        *(_layer_row(loss, parties, layer, ties) for layer in layers),
        *(_party_row(stage, *pair) for stage in stages for pair in zip(parties, stages[stage], strict=True)),
        *_frontier_rows(table, loss, parties),
    ]
    thin = _thin_tails(loss, parties, layers)
    if not thin and periods and table.sample is None and table.loss is None:
        thin = _short_table(periods, loss, parties, layers)
    return Findings(rows, (*_missing_figures(parties, stages), *thin))


def _party(party: PartySettings) -> Party:
    with about(f'[[transfer.parties]] "{party.name}"'):
        if party.price is not None:
            principle = make_principle(party.price.principle, **party.price.parameters)
            return Reinsurer(party.name, principle, party.capacity)
        regime = Regime(party.measure or "es", party.chosen_level, party.upper_level)
        return Company(party.name, regime, party.cost_of_capital, party.recovery_rate, party.capacity)


def _loss(table: TransferSettings, book_loss: BookLoss) -> LayeredLoss:
    if table.sample is not None:
        return SampleLoss(table.sample, table.weights)
    if table.loss is None:
        return SampleLoss(*book_loss())
    with about("transfer.loss"):
        return StatedLoss(make_distribution(table.loss.family, **table.loss.parameters))


def _best_layers(
    table: TransferSettings, loss: LayeredLoss, parties: Sequence[Party]
) -> tuple[Layers, list[Tie]]:
    layers, limits = optimal_layers(loss, parties), (table.premium_budget, table.max_deficit)
    with about("transfer"):
        if keeps_within_limits(loss, parties, layers, *limits):
            return layers, tied_layers(loss, parties)
        return limited_layers(loss, parties, *limits).layers, []


def _party_row(stage: str, party: Party, position: Position) -> TransferRow:
    return TransferRow(
        stage=stage,
        party=party.name,
        cost=position.cost,
        capital=position.capital,
        deficit=position.deficit,
        standalone_deficit=position.standalone_deficit,
        expected_loss=position.expected_loss,
    )


def _layer_row(loss: LayeredLoss, parties: Sequence[Party], layer: Layer, ties: list[Tie]) -> LayerRow:
    party, alone = parties[layer.party], Split.of(loss, parties, [layer])
    within = (tie for tie in ties if tie.attachment < layer.exhaustion and layer.attachment < tie.exhaustion)
    others = sorted({number for tie in within for number in tie.parties} - {layer.party})
    return LayerRow(
        party=party.name,
        attachment=layer.attachment,
        exhaustion=layer.exhaustion,
        share=layer.share,
        premium=alone.carried(layer.party, party.cost) if isinstance(party, Reinsurer) else None,
        expected_loss=alone.carried(layer.party, EXPECTED_LOSS),
        attachment_probability=loss.survival(layer.attachment),
        exhaustion_probability=loss.survival(layer.exhaustion),
        tied_with=[parties[number].name for number in others] or None,
    )


def _frontier_rows(
    table: TransferSettings, loss: LayeredLoss, parties: Sequence[Party]
) -> list[TransferFrontierRow]:
    if any(isinstance(party, Company) for party in parties[1:]):
        if table.frontier_levels:
            raise ModelError(
                "transfer.frontier_levels: the frontier is for one holder and its reinsurers, not for a "
                "group. Remove the key"
            )
        return []
    usual = [*FRONTIER_LEVELS, holder_of(parties).regime.level]
    levels = sorted(set(usual if table.frontier_levels is None else table.frontier_levels))
    return [
        TransferFrontierRow(level=point.level, premium=point.premium, capital=point.capital, cost=point.cost)
        for point in frontier(loss, parties, levels)
    ]


def _missing_figures(parties: Sequence[Party], stages: dict[str, list[Position]]) -> Iterator[Notice]:
    for stage, found in stages.items():
        for party, position in zip(parties, found, strict=True):
            missing = [key for key, x in asdict(position).items() if x is not None and not math.isfinite(x)]
            if missing:
                message = (
                    f'The tail of the loss is too heavy for these figures of "{party.name}" {stage} the '
                    f"transfer to exist, so they are left out: {', '.join(missing)}"
                )
                yield Notice(Code.NO_VARIANCE, message)


def _thin_tails(loss: LayeredLoss, parties: Sequence[Party], layers: Layers) -> list[Notice]:
    if not isinstance(loss, SampleLoss):
        return []
    notices = []
    for party in parties:
        if isinstance(party, Company) and (count := _behind_capital(loss, party.regime)) < _FEW_SCENARIOS:
            message = (
                f'The capital of "{party.name}" at {party.regime.level:g} rests on {count} of the '
                "sample's values. Use a larger sample, or state a distribution"
            )
            notices.append(Notice(Code.THIN_TAIL, message))
    top, start = parties[layers[-1].party], layers[-1].attachment
    if isinstance(top, Reinsurer) and top.principle.name in ("proportional_hazard", "wang"):
        message = (
            f'"{top.name}" takes the unlimited top layer at a price that weighs remote losses heavily, but '
            f"the sample ends at {figure(loss.high, 8)}. Its premium may be too low"
        )
        notices.append(Notice(Code.THIN_TAIL, message))
    elif start and not notices and (count := loss.scenarios_from(start)) < _FEW_SCENARIOS:
        message = (
            f'"{top.name}" has the top layer from {figure(start, 8)}, which only {count} of the '
            "sample's values reach. Greater losses are taken to be impossible, so the figures after the "
            "transfer may be far too low. State a distribution, or end the layers lower with a `capacity`"
        )
        notices.append(Notice(Code.THIN_TAIL, message))
    return notices


def _short_table(periods: int, loss: LayeredLoss, parties: Sequence[Party], layers: Layers) -> list[Notice]:
    """Beside simulated units a table's periods recur in many scenarios, which tell no more of its tail."""
    tails = [1 - party.regime.level for party in parties if isinstance(party, Company)]
    if start := layers[-1].attachment:
        tails.append(float(loss.survival(start)))
    message = (
        f"The transfer depends on the worst {100 * min(tails):.3g}% of years, which is only "
        f"{periods * min(tails):.3g} of the scenario table's {periods:,} periods. Use a longer table"
    )
    return [Notice(Code.THIN_TAIL, message)] if periods * min(tails) < _FEW_SCENARIOS - 1e-9 else []


def _behind_capital(loss: SampleLoss, regime: Regime) -> int:
    """How many values a capital rests on. Those tied at its level say nothing of the tail above them."""
    start, end = loss.span(1 - regime.level)
    above = float(loss.integrals(regime.curve, np.array([start, math.inf]))[0])
    return loss.scenarios_from(math.nextafter(start, math.inf) if above > _MATERIAL * abs(start) else end)

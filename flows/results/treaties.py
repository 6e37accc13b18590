"""What each treaty of a measured book costs and pays."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ...models.capital.engine import Assessment
from ...models.reinsurance.cover import Cover
from ...models.reinsurance.kinds import Cession
from ...models.reinsurance.treaty import NO_COVER
from ...rows.treaties import TreatyRow, TreatyYearRow
from ..assemble.model import BookModel
from .past_recoveries import in_all, past_cessions
from .returns import rorac


def treaty_rows(model: BookModel, book: str, assessed: Assessment) -> Iterator[TreatyRow | TreatyYearRow]:
    engine, plan = model.engine, assessed.plan
    treaties = engine.programme.treaties
    # Only a corridor's past recoveries depend on the premium that earlier treaties leave.
    has_corridor = any(cover.loss_corridor for treaty in treaties for cover in treaty.covers)
    accounts = engine.planning.ledger.accounts(plan) if has_corridor else ()
    past = past_cessions(treaties, plan.options, model.sources, accounts) if treaties else []
    for t, by_year in enumerate(past):
        years = [
            _year_row(book, treaties[t].name, year, cession, assessed.net.prices[t])
            for year, cession in (by_year or {}).items()
        ]
        yield _treaty_row(model, book, assessed, t, [row.recovery for row in years])
        yield from years


def _treaty_row(model: BookModel, book: str, assessed: Assessment, t: int, past: list[float]) -> TreatyRow:
    treaties, net, option = model.engine.programme.treaties, assessed.net, assessed.plan.options[t]
    treaty, is_bought = treaties[t], option != NO_COVER
    cover = treaty.covers[option] if is_bought else Cover(share=0.0)
    cost = net.prices[t] + net.reinstatement_premiums[t] - net.recoveries[t]
    is_layer, line = cover.retention is not None, cover.share * cover.limit
    return TreatyRow(
        book=book,
        name=treaty.name,
        kind=treaty.kind,
        units=[model.engine.book.units[index].name for index in treaty.units],
        bought=is_bought,
        option=option if is_bought else None,
        retention=cover.retention,
        cover_limit=cover.limit,
        share=cover.share,
        expected_recovery=net.recoveries[t],
        past_recovery=sum(past) / len(past) if past else None,
        price=net.prices[t],
        cost=cost,
        capital_saved=net.capital_saved[t],
        cost_per_capital_saved=rorac(cost, net.capital_saved[t], abs(net.capital)),
        beside=None if treaty.beside is None else treaties[treaty.beside].name,
        annual_deductible=cover.annual_deductible or None,
        annual_limit=cover.most_in_a_year,
        reinstatements=None if cover.reinstatements is None else list(cover.reinstatements),
        terms=_loss_sensitive_terms(cover) or None,
        reinstatement_premium=net.reinstatement_premiums[t],
        exhaustion_probability=net.exhaustion[t] if is_layer else None,
        rate_on_line=net.prices[t] / line if 0 < line < float("inf") else None,
    )


def _loss_sensitive_terms(cover: Cover) -> dict[str, Any]:
    terms = asdict(cover)
    return {
        key: terms[key] for key in ("sliding_commission", "profit_commission", "loss_corridor") if terms[key]
    }


def _year_row(book: str, name: str, year: int, cession: Cession, initial_premium: float) -> TreatyYearRow:
    return TreatyYearRow(
        book=book,
        name=name,
        year=year,
        recovery=in_all(cession.recoveries),
        reinstatement_premium=initial_premium * in_all(cession.reinstated),
        used_up=cession.is_used_up is not None and bool(cession.is_used_up.item()),
    )

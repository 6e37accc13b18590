"""What each treaty costs and pays, what it would have paid before, and quota share against excess of loss."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...models.arrays import Matrix, Vector
from ...models.capital.engine import Assessment, Engine
from ...models.reinsurance.ceding import KnownYear, cede_year
from ...models.reinsurance.ledger import Account
from ...models.reinsurance.treaty import NO_COVER, Cession, Columns, Cover, Options, Treaty, total_of
from ...models.transfer.treaty_benefit import (
    MEASURES,
    ScenarioRisks,
    TreatyComparison,
    compare_diversification,
)
from ...sql.rows.treaties import TreatyComparisonRow, TreatyRow, TreatyYearRow
from ...text.codes import Code
from ...text.notices import Notice
from ..assemble.book import UnitSource
from ..assemble.model import BookModel
from ..findings import Findings
from .prices import quote_and_worth
from .returns import rorac


def past_cessions(
    treaties: Sequence[Treaty],
    options: Options,
    sources: Sequence[UnitSource],
    accounts: Sequence[Account] = (),
) -> list[dict[int, Cession] | None]:
    """For each treaty, by year; None where one of its units has no past.

    Each treaty covers the part of a past year's premium that it covers in `accounts`.
    """
    pasts = {
        index: source.history
        for index, source in enumerate(sources)
        if (source.fitted or source.totals) and source.table is None
    }
    found: list[dict[int, Cession]] = [{} for _ in treaties]
    for year in sorted({past.year for history in pasts.values() for past in history}):
        own = {
            index: KnownYear(
                past.loss,
                np.array(past.claims),
                np.array(past.weights),
                _covered_premiums(accounts[index], past.premium) if accounts else {},
            )
            for index, history in pasts.items()
            for past in history
            if past.year == year
        }
        cessions = cede_year(treaties, options, own)
        for t, treaty in enumerate(treaties):
            if own.keys() & treaty.units:
                found[t][year] = cessions.get(t, Cession({}))
    return [
        by_year if set(treaty.units) <= set(pasts) else None
        for treaty, by_year in zip(treaties, found, strict=True)
    ]


def _covered_premiums(account: Account, past_premium: float) -> dict[int, float]:
    """A year whose premium is not known is taken to have had the plan year's."""
    volume = past_premium / account.gross_premium if past_premium > 0 and account.gross_premium else 1.0
    return {t: volume * premium for t, premium in account.covered_premiums.items()}


def past_recoveries(
    treaties: Sequence[Treaty], options: Options, sources: Sequence[UnitSource]
) -> list[dict[int, float] | None]:
    return [
        None if by_year is None else {year: in_all(own.recoveries) for year, own in by_year.items()}
        for by_year in past_cessions(treaties, options, sources)
    ]


def in_all(columns: Columns) -> float:
    """One year's amount, over the units."""
    return total_of(columns).item() if columns else 0.0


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
    quote, worth = quote_and_worth(model, assessed, t) if is_bought or book != "proposal" else (None, None)
    return TreatyRow(
        programme=treaty.programme,
        reinsurer=treaty.reinsurer,
        failure_probability=model.engine.book.failures.get(treaty.reinsurer or ""),
        quote=quote,
        break_even_price=worth,
        capital_saved_se=assessed.se.capital_saved[t] if is_bought else None,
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


# The limited covers attach at this part of the unlimited ones' retentions, about as in the paper's example.
LIMITED_RETENTION = 0.8
_MOST_COMPARED_UNITS = 50


def treaty_comparison(engine: Engine) -> Findings:
    if not 2 <= len(engine.book.units) <= _MOST_COMPARED_UNITS:
        return Findings()
    losses, probabilities = engine.unit_losses(engine.today.with_options(engine.programme.gross))
    return compare_treaties(engine.book.names, losses, probabilities, engine.measures[0].level)


def compare_treaties(
    names: Sequence[str], losses: Matrix, weights: Vector | None, level: float, share: float = 0.25
) -> Findings:
    """`losses` has a row for each unit. A unit needs a mean loss above 0 to take part, and two must."""
    has_mean = np.average(losses, axis=1, weights=weights) > 0
    if has_mean.sum() < 2:
        return Findings()
    risks = ScenarioRisks(losses if has_mean.all() else losses[has_mean], weights)
    kept = [name for name, taken in zip(names, has_mean, strict=True) if taken]
    unlimited = compare_diversification(risks, level, share)
    retentions = [LIMITED_RETENTION * (cover.retention or 0.0) for cover in unlimited.covers]
    limited = compare_diversification(risks, level, share, retentions)
    kinds = {"quota_share": None, "excess": unlimited, "limited_excess": limited}
    rows = [
        TreatyComparisonRow(
            kind=kind,
            measure=measure.removeprefix("x"),
            basis="unexpected" if measure.startswith("x") else "loss",
            level=level,
            share=share,
            expected_loss=portfolio.combined.mean,
            standalone=portfolio.standalone(measure),
            combined=portfolio.combined.measure(measure),
            benefit=portfolio.benefit(measure),
            benefit_over_quota_share=excess and excess.advantage(measure),
            terms=excess and _terms(kept, excess),
        )
        for measure in MEASURES
        for kind, excess in kinds.items()
        for portfolio in [excess.excess if excess else unlimited.quota_share]
    ]
    notices = [
        Notice(Code.SIDE_ANALYSIS_FAILED, "It has no mean loss above 0, so treaty_comparison omits it.", name)
        for name, row, taken in zip(names, losses, has_mean, strict=True)
        if not taken and row.any()
    ]
    return Findings(rows, tuple(notices))


def _terms(names: Sequence[str], comparison: TreatyComparison) -> dict[str, dict[str, float | None]]:
    covers = zip(names, comparison.covers, strict=True)
    return {name: {"retention": cover.retention, "limit": cover.limit} for name, cover in covers}

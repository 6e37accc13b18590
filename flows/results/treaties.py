"""What each treaty of a measured book costs and pays."""

from collections.abc import Iterator

from ...models.capital.engine import Assessment
from ...models.reinsurance.treaties import NO_COVER
from ..assemble.model import BookModel
from ..assemble.treaties import past_recoveries
from .returns import rorac
from .rows.treaties import TreatyRow, TreatyYearRow


def treaty_rows(model: BookModel, book: str, assessed: Assessment) -> Iterator[TreatyRow | TreatyYearRow]:
    engine, net, options = model.engine, assessed.net, assessed.plan.options
    past = past_recoveries(engine.programme.treaties, options, model.sources) if options else []
    for t, (treaty, option) in enumerate(zip(engine.programme.treaties, options, strict=True)):
        cover = None if option == NO_COVER else treaty.covers[option]
        cost, by_year = net.prices[t] - net.recoveries[t], past[t]
        yield TreatyRow(
            book=book,
            name=treaty.name,
            kind=treaty.kind,
            units=[engine.book.units[index].name for index in treaty.units],
            bought=cover is not None,
            option=option if cover else None,
            retention=cover.retention if cover else None,
            cover_limit=cover.limit if cover else None,
            share=cover.share if cover else 0.0,
            expected_recovery=net.recoveries[t],
            past_recovery=sum(by_year.values()) / len(by_year) if by_year else None,
            price=net.prices[t],
            cost=cost,
            capital_saved=net.capital_saved[t],
            cost_per_capital_saved=rorac(cost, net.capital_saved[t], abs(net.capital)),
        )
        for year, recovery in (by_year or {}).items():
            yield TreatyYearRow(book=book, name=treaty.name, year=year, recovery=recovery)

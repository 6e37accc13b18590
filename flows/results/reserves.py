"""What the book's reserves add to `forecast`, and the rows of those that are stated."""

from collections.abc import Iterator

import numpy as np

from ...models.capital.engine import Engine
from ...models.distributions import Distribution
from ...models.loss.sources import Shock
from ...models.loss.standing import RESERVES
from ...rows import Row
from ...rows.books import PROBABILITIES, ForecastRow
from ...rows.fits import ReserveRow
from ..assemble.model import BookModel
from .certainty import quantile_rows

_FIGURE = "reserve_change"


def reserve_forecast_rows(model: BookModel) -> Iterator[Row]:
    for source in model.sources:
        if stated := source.own.reserve:
            yield ReserveRow(unit=source.name, method="stated", reserve=stated.mean, one_year_se=stated.sd)
    laws = {
        risk.unit: risk.source.law
        for risk in model.engine.book.standing
        if risk.name == RESERVES and isinstance(risk.source, Shock)
    }
    for unit, law in laws.items():
        yield from _of_law(unit, law)
    if len(laws) == 1:
        yield from _of_law(None, *laws.values())
    elif laws:
        yield from _of_book(model.engine)


def _of_law(unit: str | None, law: Distribution) -> Iterator[ForecastRow]:
    for probability, value in zip(PROBABILITIES, law.quantile(PROBABILITIES).tolist(), strict=True):
        yield ForecastRow(unit=unit, figure=_FIGURE, probability=probability, value=value)


def _of_book(engine: Engine) -> Iterator[ForecastRow]:
    scenarios = next(engine.fresh()).scenarios
    changes = zip(engine.book.standing, scenarios.standing(), strict=True)
    total = sum((change for risk, change in changes if risk.name == RESERVES), np.zeros(scenarios.size))
    return quantile_rows(None, _FIGURE, total)

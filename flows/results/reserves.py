"""What the book's reserves add to `forecast`, and the rows of those that are stated."""

from collections.abc import Iterator

import numpy as np

from ...models.loss.sources import Shock
from ...models.loss.standing import RESERVES
from ...rows import Row
from ...rows.books import PROBABILITIES
from ...rows.fits import ReserveRow
from ..assemble.model import BookModel
from .certainty import forecast_rows, quantile_rows

_FIGURE = "reserve_change"


def reserve_forecast_rows(model: BookModel) -> Iterator[Row]:
    for source in model.sources:
        if stated := source.own.reserve:
            yield ReserveRow(unit=source.name, method="stated", reserve=stated.mean, one_year_se=stated.sd)
    standing = model.engine.book.standing
    quantiles = {
        risk.unit: risk.source.law.quantile(PROBABILITIES)
        for risk in standing
        if risk.name == RESERVES and isinstance(risk.source, Shock)
    }
    for unit, own in quantiles.items():
        yield from forecast_rows(unit, _FIGURE, own)
    if len(quantiles) == 1:
        yield from forecast_rows(None, _FIGURE, *quantiles.values())
    elif quantiles:
        changes = zip(standing, next(model.engine.fresh()).scenarios.standing(), strict=True)
        total = sum((change for risk, change in changes if risk.name == RESERVES), np.zeros(1))
        yield from quantile_rows(None, _FIGURE, total)

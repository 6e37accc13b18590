"""What treaties would have paid in past years."""

from collections.abc import Sequence

import numpy as np

from ...models.reinsurance.kinds import Cession, total_of
from ...models.reinsurance.ledger import Account
from ...models.reinsurance.past import KnownYear, cede_year
from ...models.reinsurance.treaty import Options, Treaty
from ..assemble.book import UnitSource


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


def in_all(columns: dict[int, np.ndarray]) -> float:
    """One year's amount, over the units."""
    return total_of(columns).item() if columns else 0.0

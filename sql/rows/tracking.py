"""Actual against plan."""

from . import Row, column


class TrackingRow(Row, view="tracking"):
    """The approved plan's year so far against what came, gross of treaties and not discounted."""

    run_id: int | None = column(
        "The run that used the data; NULL after `rorac load`, until a run does.", default=None
    )
    approved_run: int = column("The run whose plan and model the data are held against.")
    year: int = column("The year that is tracked: that run's plan year, or a later one of its business plan.")
    unit: str | None = column("The business unit; NULL for the sum of the units.")
    figure: str = column(
        "contracts (in contract-years) and premium, both earned; claims, as far as they are known; "
        "large_claims, the number above threshold; or prior_years, the change in earlier years' ultimates."
    )
    elapsed: float | None = column(
        "The part of the plan year that has been earned; for prior_years, the years since the approved run's "
        "valuation. NULL where the units differ.",
        default=None,
    )
    planned: float | None = column(
        "What was expected by now; of claims, for the exposure that was really written. NULL where the "
        "approved run has no model of it."
    )
    actual: float = column("What the data have.")
    percentile: float | None = column(
        "The chance of less than actual, from 0 to 1, with a random share of the chance of a tie. NULL where "
        "there is no distribution.",
        default=None,
    )
    low: float | None = column("The lower end of the 90% range.", default=None)
    high: float | None = column("The upper end of the 90% range.", default=None)
    outside: str | None = column("above or below, if actual is outside that range.", default=None)
    whole_year: float | None = column("The plan's figure for its whole year and volume.", default=None)
    known_share: float | None = column(
        "Of the ultimate claims of the time gone, the share that should be known by now.", default=None
    )
    threshold: float | None = column("The net amount above which a claim is large.", default=None)

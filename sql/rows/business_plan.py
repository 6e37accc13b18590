"""A plan of several years, and the stresses that are carried through them."""

from . import Row, column

_BOOK = "current (today's book, kept as it is), optimal, or in a what-if run proposal."
_YEAR = "From 1, the plan year."


class PlanYearRow(Row, view="plan_years"):
    """What each unit writes in each year of the business plan."""

    year: int = column(_YEAR)
    unit: str = column("The business unit.")
    contracts: float = column("Its contracts.")
    premium: float = column("The gross premium of all of them.")
    rate_change: float = column("From today's rates, beyond the premium's trend.")
    value_of_a_contract: float = column(
        "At the start of year 1: its premium less expenses, the present value of its claims, and the cost of "
        "the capital that its reserves hold after the last year. Net of treaties."
    )


class ProjectionRow(Row, view="projection"):
    """Each book's expected accounts by year, net of treaties."""

    book: str = column(_BOOK)
    year: int = column(_YEAR)
    premium: float = column("Gross premium less all that is ceded.")
    expenses: float = column("Expenses and fixed costs, less the reinsurers' commissions.")
    claims: float = column("The ultimate claims of the year's contracts.")
    paid: float = column("What is paid in the year, for it and all earlier years.")
    investment_income: float = column("On own funds, provisions and the year's cash.")
    profit: float = column(
        "Before tax. It counts the change of any discount and risk margin, and other risks."
    )
    tax: float = column("On the profit less the losses carried forward.")
    dividend: float = column("The payout's share of the profit after tax.")
    reserves: float = column("At the year's end; a present value under reserves.discount_rate.")
    risk_margin: float = column("At the year's end; 0 where own funds are stated.")
    opening_funds: float = column("Own funds at the year's start.")
    own_funds: float = column("Own funds at the year's end.")
    capital: float = column("For the year's contracts and its opening reserves.")
    solvency_ratio: float | None = column("Opening funds over that capital and plan.other_capital.")
    scr: float | None = column("Under the standard formula; NULL without [standard_formula].")
    scr_ratio: float | None = column("Opening funds over the SCR.")
    value: float = column("Of the year's contracts, at the start of year 1. The plan maximises the sum.")
    breach_probability: float | None = column(
        "The chance that the year opens with own funds below its capital.", default=None
    )
    breach_by_then: float | None = column("The chance that this year or an earlier one does.", default=None)
    capital_price: float | None = column(
        "What one more unit of money under the year's limit on capital would add to the plan's value.",
        default=None,
    )
    scr_price: float | None = column("The same for its limit on the SCR.", default=None)


class ProjectionRangeRow(Row, view="projection_ranges"):
    """Quantiles over simulated paths, with each year's counts as planned."""

    book: str = column(_BOOK)
    year: int = column(_YEAR)
    figure: str = column("own_funds, at the year's end, or solvency_ratio, at its start.")
    probability: float = column("The chance that the figure is this value or less.")
    value: float = column("The quantile.")


class StressYearRow(Row, view="stress_years", is_study=True):
    """Each named stress, and the base, carried through the years with the plan's counts fixed."""

    case: str = column("Its name, as in stress_cases.")
    year: int = column(_YEAR)
    opening_funds: float = column("Own funds at the year's start, before any stress of that year.")
    own_funds: float = column("Own funds at the year's end, after tax and dividends.")
    capital: float = column("For the year's contracts and its opening reserves.")
    solvency_ratio: float | None = column(
        "Opening funds over that capital. In the year of the stress, its loss comes off at once, before tax."
    )


class ReverseStressRow(Row, view="reverse_stress", is_study=True):
    """How large a stress of the first year takes the solvency ratio to solvency.min_ratio."""

    driver: str = column(
        "losses, reserves, inflation or assets, each alone. The rows of joint losses, joint reserves and "
        "joint assets together are the likeliest year that does it."
    )
    unit: str | None = column("The unit whose losses or reserves it is; otherwise NULL.")
    size: float | None = column(
        "As a named stress takes it: a factor, more inflation a year, or the amount of a loss. NULL if no "
        "size would do it."
    )
    return_period: float | None = column("In years, of that much or more; NULL where the model has none.")
    size_to_breach: float | None = column("The size that takes the ratio to 100%.")
    breach_return_period: float | None = column("Its return period.")

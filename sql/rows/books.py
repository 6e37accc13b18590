"""The units, and the figures of one measured book."""

from . import Row, column

PROBABILITIES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995)  # of the quantiles in `forecast`


class UnitRow(Row, view="units"):
    """Each unit's figures for one contract and year, at today's prices and before treaties."""

    unit: str = column("The business unit.")
    source: str = column("Where its loss comes from: fitted, totals, stated or table.")
    contracts: float = column("Contracts today.")
    premium: float | None = column("Premium of one contract.")
    expenses: float | None = column("The expenses that go with that premium; fixed costs are not in.")
    observed_loss: float | None = column(
        "Past net loss of one contract-year, developed and with the stated trends; NULL without claims data."
    )
    expected_loss: float = column("The model's mean loss of one contract, with that of its parts.")
    margin: float | None = column("Premium less expenses and expected loss.")
    margin_se: float | None = column(
        "Standard error of the margin, from the data or the table; NULL for a stated unit."
    )
    net_margin: float | None = column("The margin after today's treaties.")
    year_variance: float = column("Variance of the year effect, whose mean is 1.")
    claim_limit: float | None = column("The most that one claim can cost; NULL if there is no limit.")
    combined_ratio: float | None = column(
        "Expected loss and expenses over premium, before treaties and fixed costs; NULL without premium."
    )
    loss_ratio: float | None = column(
        "The expected loss over the premium, before treaties; NULL without a premium."
    )
    credibility: float | None = column(
        "The weight of the unit's own experience in its expected loss, against the book and its "
        "expected_loss_ratio. 1 under the likelihood and robust methods; NULL for a unit that is not "
        "fitted."
    )
    own_loss_low: float | None = column(
        "The lower end of the 90% range of a contract's true expected loss, by the unit's own experience "
        "alone.",
        default=None,
    )
    own_loss_high: float | None = column("The upper end of that range.", default=None)
    profit_probability: float | None = column(
        "The chance that the true expected profit of today's contracts, net of treaties and fixed costs, is "
        "above 0.",
        default=None,
    )
    trended_loss: float | None = column(
        "The observed loss, brought to the plan year by the fitted trends too; NULL without claims.",
        default=None,
    )
    part_of: str | None = column(
        "The line that it is part of, whose margin and ratios count its loss; otherwise NULL.", default=None
    )
    has_counts: bool | None = column(
        "False where its contracts are only shares of today's volume.", default=None
    )


class PortfolioRow(Row, view="portfolio"):
    """The whole book's expected year and its capital."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    contracts: float = column("Contracts of all units.")
    premium: float | None = column(
        "Gross premium less all that is ceded to reinsurers, with expected reinstatement premiums."
    )
    expenses: float | None = column("Expenses and fixed costs, less the reinsurers' commissions.")
    expected_loss: float = column(
        "Next year's expected claims, net of recoveries. Other risks count in the profit, and not here."
    )
    expected_profit: float | None = column("Premium less expenses and expected loss.")
    capital: float = column(
        "Capital for next year's underwriting alone, on scenarios that the plan was not chosen on."
    )
    capital_se: float | None = column(
        "Its standard error from scrambles and a table's bootstrap. The fit's uncertainty is not in."
    )
    rorac: float | None = column("Expected profit over capital; NULL where capital is 0 or less.")
    measure: str = column("The measure of capital, in words.")
    method: str = column("How capital was found: closed form (no sampling error), scenarios or table.")
    scenarios: int | None = column(
        "Scenarios in each scramble, or the table's periods; NULL for a closed form."
    )
    gross_premium: float | None = column("Premium without treaties.")
    gross_expected_loss: float = column("Mean loss without treaties.")
    gross_expected_profit: float | None = column("Expected profit without treaties.")
    gross_capital: float | None = column("Capital without treaties.")
    gross_rorac: float | None = column("Return without treaties.")
    combined_ratio: float | None = column(
        "Next year's expected claims and expenses over premium, net of treaties; NULL without premium."
    )
    solvency_ratio: float | None = column(
        "Own funds over the capital and plan.other_capital; NULL without [solvency], or where no capital is "
        "needed."
    )
    capital_from_doubt: float | None = column(
        "How much less capital the book would need if the best estimates of the parameters were known to be "
        "true; NULL where the fit is taken as certain.",
        default=None,
    )
    gain_probability: float | None = column(
        "The chance that this book's true expected profit is above that of today's; NULL for today's, and "
        "where nothing is uncertain.",
        default=None,
    )
    gain_low: float | None = column(
        "The lower end of the 90% range of that gain; NULL where gain_probability is.", default=None
    )
    gain_high: float | None = column("The upper end of that range.", default=None)
    own_funds: float | None = column("What the insurer holds; NULL without [solvency].", default=None)
    cost_of_capital: float | None = column("The rate that break-even prices count.", default=None)
    scr: float | None = column("Under the standard formula; NULL without [standard_formula].", default=None)
    mcr: float | None = column("The minimum capital requirement.", default=None)
    scr_ratio: float | None = column("Own funds over the SCR.", default=None)
    mcr_ratio: float | None = column("Own funds over the MCR.", default=None)

    def gain_over(self, other: "PortfolioRow") -> float | None:
        """In expected profit, which is not known where no unit has a premium."""
        if self.expected_profit is None or other.expected_profit is None:
            return None
        return self.expected_profit - other.expected_profit


class AllocationRow(Row, view="allocation"):
    """Capital split over the units. Each method sums to the book's capital."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    method: str = column("covariance or es (expected shortfall).")
    unit: str = column("The business unit, with its parts and reserves; or the name of an other risk.")
    contracts: float | None = column("The unit's contracts in this book; NULL for an other risk.")
    premium: float | None = column(
        "Its premium less its part of the treaties' prices and expected reinstatement premiums."
    )
    expected_loss: float = column("Next year's expected claims, net of recoveries; 0 for an other risk.")
    expected_profit: float | None = column("Its expected profit.")
    capital: float = column("Capital allocated to it; may be negative. Not the capital of one more contract.")
    se: float | None = column("Standard error of that capital.")
    share: float | None = column("Its part of the book's capital.")
    rorac: float | None = column("Expected profit over allocated capital; NULL where that is 0 or less.")
    gross_expected_profit: float | None = column("Expected profit without treaties.")
    gross_capital: float | None = column("Allocated capital without treaties.")
    gross_premium: float | None = column("Its premium before treaties.", default=None)
    rate_change: float | None = column("The change of its rates from today's.", default=None)
    scr: float | None = column(
        "The unit's part of the SCR. That of the stated modules is no unit's.", default=None
    )
    scr_return: float | None = column("Expected profit over that part.", default=None)
    has_counts: bool | None = column("As in units.", default=None)


class RiskRow(Row, view="risk"):
    """Measures of the annual loss, of each unit alone and of the book. One that does not exist has no row."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    unit: str | None = column("The business unit; NULL for the whole book.")
    measure: str = column("mean, sd, var (value at risk) or es (expected shortfall).")
    level: float | None = column("The level of var and es.")
    value: float = column("The measure of the loss, net of treaties.")
    se: float | None = column("Its standard error.")
    gross_value: float | None = column("The measure without treaties.")


class DiversificationRow(Row, view="diversification"):
    """How much less the book needs than its units would alone."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    measure: str = column("var or es.")
    level: float = column("The measure's level.")
    basis: str = column("loss, or unexpected (the loss less its mean).")
    standalone: float = column("The sum of the units' own measures.")
    combined: float = column("The book's measure.")
    benefit: float | None = column("1 - combined / standalone; NULL where standalone is 0 or less.")


class ExceedanceRow(Row, view="exceedance"):
    """The book's annual loss by return period."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    return_period: int = column("The loss is exceeded once in this many years.")
    loss: float = column("The loss, net of treaties.")
    se: float | None = column("Its standard error.")
    gross_loss: float = column("The loss without treaties.")


class CapitalPartRow(Row, view="capital_parts"):
    """Capital by kind of risk and unit. The rows of a book add up to its capital."""

    book: str = column("current (today's), optimal, or in a what-if run proposal.")
    part: str = column("underwriting, reserves, or the name of an other risk.")
    unit: str | None = column("The business unit; NULL for an other risk.")
    standalone: float | None = column("The capital that this row would need alone, before diversification.")
    capital: float = column("Its part of the book's capital, allocated by expected shortfall.")
    by_covariance: float | None = column(
        "The same, allocated by covariance; NULL where there is no variance."
    )
    expected_profit: float | None = column("Its part of the book's expected profit.")
    reserve: float | None = column("The amount of the reserves; NULL for the other parts.")


class ForecastRow(Row, view="forecast"):
    """Quantiles of what is not known yet."""

    unit: str | None = column("The unit; NULL for the whole book.")
    figure: str = column(
        "loss_ratio: next year's ultimate gross loss over premium, of today's book. margin: the true "
        "expected margin of a contract, before treaties. gain: the plan's true expected profit less that of "
        "today's book. reserve_change: by how much past years' ultimates rise in a year."
    )
    probability: float = column("The chance that the figure is no more than the value.")
    value: float | None = column("The quantile.")

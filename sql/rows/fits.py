"""The fits and reserves, and what helps to judge them."""

from typing import Any

from . import Row, column


class FitRow(Row, view="fits"):
    """Every frequency and severity family that was fitted to a unit, and which is used."""

    unit: str = column("The unit.")
    part: str = column("frequency: the claims of one contract-year | severity: the size of one claim.")
    family: str = column("The family, named as in the settings.")
    parameters: dict[str, Any] = column("As fitted, before calibration and limits; named as in the settings.")
    standard_errors: dict[str, float] | None = column(
        "Of the parameters, given the family and splice point; NULL where a fit lies at a bound or is "
        "borrowed."
    )
    chosen: bool = column("Whether the plan uses this fit.")
    method: str = column(
        "likelihood | robust | credibility: borrowed from the book | empirical: the observed claims | "
        "fallback: too little data to fit."
    )
    observations: float = column("The number of policy-years or claims behind the fit.")
    log_likelihood: float | None = column("The log-likelihood; NULL for a fit that has none.")
    aic: float | None = column("Akaike's information criterion; lower is better.")
    bic: float | None = column("The Bayesian information criterion; the automatic choice takes the lowest.")
    basis: str | None = column(
        "net: fitted to claims less deductibles | ground_up: fitted to whole claims, truncated at their "
        "deductibles.",
        default=None,
    )
    kolmogorov_smirnov: float | None = column(
        "The largest distance between the fitted and the observed distribution function.", default=None
    )
    cramer_von_mises: float | None = column("The Cramér–von Mises statistic; lower is better.", default=None)
    anderson_darling: float | None = column(
        "The Anderson–Darling statistic, which stresses the tails; lower is better.", default=None
    )
    tail_index: float | None = column(
        "Without a limit, moments of this order and above do not exist; NULL if all do.", default=None
    )
    fitted_mean: float | None = column(
        "The chosen severity's mean net claim under its limits, before calibration.", default=None
    )
    calibration_factor: float | None = column(
        "What the chosen severity is scaled by, before its limits, so that the mean loss equals experience.",
        default=None,
    )
    credibility: float | None = column(
        "The weight of the unit's own claims in the chosen severity's shape; 1 unless it borrows.",
        default=None,
    )


class ExperienceRow(Row, view="experience"):
    """Each unit's fitted years, as recorded and as brought to the plan year."""

    unit: str = column("The unit.")
    year: int = column("The policy year.")
    contracts: int | None = column("The number of contracts.", sql_type="BIGINT")
    exposure: float = column("The contracts' time on risk, in years.")
    premium: float | None = column("The premium as recorded.")
    claims: int | None = column("The number of claims that cost something.", sql_type="BIGINT")
    loss: float = column(
        "The loss as recorded: net of deductibles and recoveries, under the claims' own limits."
    )
    plan_year_premium: float | None = column("The premium at the plan year's rates.")
    plan_year_claims: int | None = column(
        "The number of claims that would cost something at the plan year's prices.", sql_type="BIGINT"
    )
    plan_year_loss: float = column("The loss after inflation and development, under the unit's claim limit.")


class SeverityPlotRow(Row, view="severity_plots"):
    """Points for the QQ, survival and mean-excess plots of the chosen severity: at most 200 a unit."""

    unit: str = column("The unit.")
    probability: float = column("(i - 1/2) / n for the i-th smallest of n claims.")
    amount: float = column("That claim, net and under its limits, at the level of the plan year.")
    fitted_quantile: float = column("The fit's quantile at this probability, before calibration.")
    calibrated_quantile: float = column("The same of the severity that the plan uses.")
    observed_survival: float = column("The share of claims above the amount.")
    fitted_survival: float = column("The fit's probability of a claim above the amount, before calibration.")
    calibrated_survival: float = column("The same of the severity that the plan uses.")
    observed_mean_excess: float | None = column(
        "By how much larger claims exceed the amount, on average; NULL if there are none."
    )
    fitted_mean_excess: float | None = column("The fit's mean excess over the amount, before calibration.")
    calibrated_mean_excess: float | None = column("The same of the severity that the plan uses.")
    survival_low: float | None = column(
        "The lower end of the 90% range of the true chance of a claim above the amount; NULL unless the "
        "method is predictive.",
        default=None,
    )
    survival_high: float | None = column("The upper end of that range.", default=None)


class OutlierRow(Row, view="outliers"):
    """Claims outside the fences of the adjusted boxplot: the 100 most extreme of a unit. They stay in the
    fit.
    """

    unit: str = column("The unit.")
    policy: str | None = column("The policy, if the claim has a policy row.")
    year: int = column("The year of the claim.")
    amount: float = column("The net claim at the level of the plan year.")
    claims: float = column("How many claims the row stands for: 1, unless they are binned.")
    lower_fence: float = column("The boxplot's lower fence.")
    upper_fence: float = column("The boxplot's upper fence.")
    fitted_probability: float = column("The fit's probability of a claim no larger than this.")
    unit_outliers: float = column("How many of the unit's claims lie outside the fences, listed or not.")


class TailRow(Row, view="tails"):
    """Pareto tail indices of each unit's largest net claims, over a range of thresholds: the Hill plot."""

    unit: str = column("The unit.")
    claims: int = column("The number of claims above the threshold.", sql_type="BIGINT")
    threshold: float = column("Where the tail is taken to start.")
    hill_index: float | None = column(
        "Hill's estimate of the tail index alpha = 1 / xi. At 2 or less there is no variance; at 1 or less, "
        "no mean."
    )
    hill_index_se: float | None = column("Its standard error.")
    robust_index: float | None = column(
        "The tail index from the median of the same claims, which a few wild ones cannot move."
    )
    chosen: bool = column("Whether extreme_quantiles rests on this threshold.")


class ExtremeQuantileRow(Row, view="extreme_quantiles"):
    """High quantiles of one net claim, by several methods."""

    unit: str = column("The unit.")
    level: float = column("The probability of a claim no larger.")
    empirical: float = column("From the observed claims, by Kaplan–Meier where some are censored.")
    kernel: float | None = column("From the observed claims, smoothed with a normal kernel.")
    weissman: float | None = column(
        "Weissman's estimate with Hill's index, before limits; NULL below the tail's threshold."
    )
    robust_weissman: float | None = column("The same with the robust index.")
    fitted: float = column("From the chosen fit under its limits, before calibration.")
    calibrated: float = column("From the severity that the plan uses.")


class CorrelationRow(Row, view="correlations"):
    """Gaussian-copula correlations estimated from yearly losses, where there are enough years."""

    unit: str | None = column("One unit; NULL in the row pooled over all pairs.", default=None)
    other_unit: str | None = column("The other unit.", default=None)
    correlation: float = column("The estimate; a pair's is shrunk toward the pooled one.")
    se: float | None = column("Standard error of the pooled estimate.", default=None)
    years: int = column("Years of data.")


class DevelopmentRow(Row, view="development"):
    """The chain ladder's development factors, on each unit's basis."""

    unit: str = column("The unit.")
    lag: int = column("The lag that the factor starts from; 1 is the valuation in the origin's own period.")
    factor: float = column("From this lag to the next.")
    sigma: float | None = column("Mack's sigma; NULL where too few years give one.")
    to_ultimate: float = column("From this lag to the ultimate, with the tail.")
    origins: int = column("The number of origin years behind sigma.")
    months: int | None = column(
        "The length of a lag: 12, 6, 3 or 1. NULL in earlier runs, whose lags are years.", default=None
    )


class ReserveRow(Row, view="reserves"):
    """Each unit's ultimate losses and reserves, by origin year and in all. They are not discounted."""

    unit: str = column("The unit.")
    year: int | None = column("The origin year; NULL for all years together.", default=None)
    method: str = column(
        "chain_ladder | cape_cod | bornhuetter_ferguson | stated; or auto, for all years together where "
        "they have both of the first two."
    )
    basis: str | None = column("incurred | paid: the amounts that are developed.", default=None)
    tail: float | None = column("The factor beyond the last lag, stated or fitted.", default=None)
    latest: float | None = column("The amount on that basis at the last valuation.", default=None)
    ultimate: float | None = column("The estimate of what the claims will cost in the end.", default=None)
    reserve: float = column(
        "The ultimate less what is paid, or less the latest amount where that is unknown."
    )
    mack_se: float | None = column(
        "Mack's standard error of the ultimate, with that of the tail; NULL under a stated cape_cod or "
        "bornhuetter_ferguson.",
        default=None,
    )
    one_year_se: float | None = column(
        "Merz and Wüthrich's standard error of the ultimate's change over one year, with that of the tail; "
        "or the stated one. The capital uses the wider distribution in forecast.",
        default=None,
    )


class TrendRow(Row, view="trends"):
    """How each unit's past is brought to the plan year."""

    unit: str = column("The business unit.")
    kind: str = column(
        "inflation (of ground-up claims), frequency (claims a contract-year) or premium (of a contract-year)."
    )
    rate: float = column("The growth in one year.")
    se: float | None = column("The standard error of a fitted rate; NULL for a stated one.")
    source: str = column("fitted or stated.")


class TrendYearRow(Row, view="trend_years"):
    """Each trend against the years that it was fitted to, and on to the plan year."""

    unit: str = column("The business unit.")
    kind: str = column("As in trends.")
    year: int = column("A past year, or the plan year.")
    observed: float | None = column(
        "The year's typical ground-up claim, claims a contract-year, or premium a contract-year; NULL if it "
        "tells nothing."
    )
    trend: float = column("The same on the trend, with any shift of level that was fitted.")

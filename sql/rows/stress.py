"""How sure a plan is."""

from . import Row, column


class StressSummaryRow(Row, view="stress_summary", is_study=True):
    """How sure the plan is, in one row. What does not apply to the book is NULL."""

    samples: int = column("Bootstrap samples drawn; 0 for a book without data.")
    samples_measured: int = column("Those that gave a model. The fractions in this row are of these.")
    samples_planned: int = column("Those in which a best plan was found.")
    beats_current: float | None = column(
        "How often the chosen plan beats today's book on the plan's objective."
    )
    breaks_limit: float | None = column(
        'How often the chosen plan breaks a risk limit. A limit of "current" is what today\'s book needs in '
        "the same sample."
    )
    over_run_limit: float | None = column("How often the chosen plan needs more than capital_limit.")
    capital_limit: float | None = column("The capital limit of the run that is studied, as an amount.")
    limit_is_current: bool | None = column(
        'Whether the capital limit is "current", and so changes with the model.'
    )
    rivals: int = column("Rival severity models that were measured.")
    rival_capital_low: float | None = column(
        "The chosen plan's least capital over the run's model and its rivals; without a plan, today's book's."
    )
    rival_capital_high: float | None = column("Its greatest.")


class StressIntervalRow(Row, view="stress_intervals", is_study=True):
    """How far capital and profit move when the model is refitted to bootstrap samples of the data."""

    book: str = column(
        "current (today's), optimal (the chosen plan, kept) or replanned (each sample's own best plan)."
    )
    figure: str = column("capital, expected_profit, or gain (expected profit less that of today's book).")
    estimate: float = column("The figure under the run's own model.")
    low: float = column("The lower end of the interval.")
    median: float = column("The median over the samples.")
    high: float = column("The upper end of the interval.")
    level: float = column("The fraction of samples between low and high.")


class StressUnitRow(Row, view="stress_units", is_study=True):
    """How sure each unit's move is."""

    unit: str = column("The business unit.")
    current_contracts: float = column("Contracts today.")
    optimal_contracts: float = column("Contracts in the chosen plan.")
    move: str = column("What the chosen plan does: grow, shrink or hold.")
    grows: float | None = column("How often a bootstrap sample's best plan grows the unit.")
    shrinks: float | None = column("How often it shrinks the unit.")
    low_contracts: float | None = column("The lower end of the interval of the samples' best counts.")
    high_contracts: float | None = column("Its upper end.")
    survives_rivals: bool | None = column(
        "Whether every rival model that has a plan makes the same move; NULL if none has."
    )
    overturned_by: list[str] | None = column("The names of the rival models that make another move.")


class StressTreatyRow(Row, view="stress_treaties", is_study=True):
    """How firm each choice of treaty is: one row for each option of a treaty that offers a choice."""

    name: str = column("The treaty.")
    option: int | None = column("Which of its options, from 0; NULL for doing without it.")
    bought: bool = column("False for doing without it.")
    retention: float | None = column("As in treaties.")
    cover_limit: float | None = column("As in treaties.")
    share: float = column("As in treaties.")
    annual_deductible: float | None = column("As in treaties.")
    annual_limit: float | None = column("As in treaties.")
    chosen: bool = column("Whether the chosen plan takes this option.")
    sample_share: float | None = column(
        "How often a sample's own best plan takes it; NULL if no sample has a plan."
    )
    rivals: list[str] | None = column(
        "The names of the rival models whose best plan takes it; NULL if none has a plan."
    )
    stresses: list[str] | None = column("The same for the stresses.")


class StressCaseRow(Row, view="stress_cases", is_study=True):
    """Today's book, the chosen plan and the best plan under each other model. Without a plan, today's book
    alone.
    """

    kind: str = column(
        "base (the run's own model), rival (another severity model), stress, or sample (a bootstrap sample)."
    )
    name: str = column("The case; one name a case within a run.")
    description: str = column("What was changed.")
    status: str = column(
        "As in solve; or measured (the run has no plan), no_model (such as a loss without a mean) or "
        "skipped (it does not apply to this book)."
    )
    message: str | None = column("Why there is no plan, no model, or nothing to change.")
    capital_limit: float | None = column('The limit in this case. A limit of "current" is current_capital.')
    current_capital: float | None = column("The capital that today's book needs.")
    current_profit: float | None = column("Its expected profit.")
    plan_capital: float | None = column("The capital that the chosen plan needs.")
    plan_capital_se: float | None = column(
        "The standard error of that from the scenarios; NULL for a sample."
    )
    plan_profit: float | None = column("The chosen plan's expected profit.")
    beats_current: bool | None = column("Whether the chosen plan beats today's book on the plan's objective.")
    breaks_limit: bool | None = column(
        "Whether the chosen plan is over one of this case's risk limits, by more than 0.5%."
    )
    over_run_limit: bool | None = column(
        "Whether plan_capital is over the capital limit of the run that is studied, by more than 0.5%."
    )
    best_capital: float | None = column("The capital that this case's own best plan needs.")
    best_profit: float | None = column("Its expected profit.")
    profit_lost: float | None = column(
        "By keeping the chosen plan: best_profit less plan_profit. Below 0 if the chosen plan earns more by "
        "breaking a limit, or the objective is not profit."
    )
    loss: float | None = column(
        "By how much the case lowers the expected result of the plan, or of today's book if there is no "
        "plan. A rise of reserves counts.",
        default=None,
    )
    own_funds_after: float | None = column(
        "Own funds less that loss. Below 0 the insurer is ruined. NULL without [solvency].", default=None
    )
    solvency_ratio_after: float | None = column(
        "Those over the capital that the same book needs in the case.", default=None
    )


class StressPlanRow(Row, view="stress_plans", is_study=True):
    """The best plan of each case that has one."""

    kind: str = column("As in stress_cases.")
    name: str = column("The case, as in stress_cases.")
    unit: str = column("The business unit.")
    contracts: float = column("Its contracts in that plan.")
    move: str = column("Against today: grow, shrink or hold.")


class BacktestRow(Row, view="backtest", is_study=True):
    """Where each past year's gross loss fell in the model fitted without that year, at that year's
    contracts.
    """

    year: int = column("The year that was left out.")
    unit: str | None = column("The business unit; NULL for all the fitted units together.", default=None)
    contracts: float | None = column("Contract-years in that year.", default=None)
    loss: float | None = column(
        "What the year cost, at the plan year's level and under the claim limit.", default=None
    )
    expected_loss: float | None = column("What the model expected.", default=None)
    low: float | None = column("The model's 5% quantile.", default=None)
    median: float | None = column("The model's median.", default=None)
    high: float | None = column("The model's 95% quantile.", default=None)
    percentile: float | None = column(
        "The chance of a smaller loss, plus half that of an equal one, as a fraction.", default=None
    )
    message: str | None = column(
        "Why there is no percentile, or which units the total leaves out.", default=None
    )

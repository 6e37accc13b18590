"""The best plan, its limits and its alternatives."""

from . import Row, column

_OVER_LIMIT = 0.005  # of a limit: the scenarios' noise alone can put an optimal plan this far over


def is_over(capital: float, limit: float) -> bool:
    """Whether a capital is above its limit by more than noise."""
    return bool(capital > limit + _OVER_LIMIT * abs(limit))


class PlanRow(Row, view="plan"):
    """How much each unit should write, at which rates, and why no more."""

    unit: str = column("The business unit.")
    current_contracts: float = column("Contracts today.")
    optimal_contracts: float = column("Contracts in the plan: whole, but for the mean of a Poisson count.")
    min_contracts: float = column("The least count allowed.")
    max_contracts: float | None = column("The greatest count allowed; NULL if there is none.")
    optimal_premium: float | None = column("Gross premium of one contract at the planned volume.")
    marginal_profit: float | None = column(
        "What one more contract would add to expected profit, or to a business plan's value."
    )
    marginal_capital: float | None = column("What one more contract would add to capital.")
    stopped_by: str | None = column(
        "What stops one more: max, rate_change, a name in limits, objective (it would lower it), or gap "
        "(the gain is within the gap)."
    )
    move_probability: float | None = column(
        "The chance that the unit's move truly pays, once the capital that it takes or frees is counted at "
        "its price; NULL where it stays, or nothing is uncertain.",
        default=None,
    )
    current_premium: float | None = column("Gross premium of one contract today.", default=None)
    current_written: float | None = column("Gross premium of all today's contracts.", default=None)
    optimal_written: float | None = column("Gross premium of all the planned contracts.", default=None)
    rate_change: float | None = column(
        "The planned change of rates; 0 without a price elasticity.", default=None
    )
    rate_headroom: float | None = column(
        "The cut in rates, on all planned contracts, that would cancel the gain of the move, with the "
        "capital that it takes at solve.capital_price. NULL where the unit stays or closes.",
        default=None,
    )


class SolveRow(Row, view="solve"):
    """How the search for a plan ended. A run that finds no plan has its row too."""

    status: str = column("optimal (within the gap), heuristic, time_limit, infeasible or unbounded.")
    goal: str = column("The objective's name: return, rorac or value.")
    capital_limit: float | None = column(
        'The limit on capital, after other_capital; NULL under capital = "any".'
    )
    objective: float | None = column(
        "In money: expected profit, less the cost of capital under value. Of a business plan, its value."
    )
    bound: float | None = column(
        "No plan does better; NULL for a heuristic. Under rorac, the objective plus the most that any plan "
        "earns above the chosen return."
    )
    gap: float | None = column("(bound - objective) / max(|objective|, 0.1% of premium).")
    min_capital: float | None = column(
        "If infeasible, the least capital that would do, before other_capital is added."
    )
    capital_price: float | None = column("The expected profit that one more unit of capital would buy.")
    seconds: float = column("Time spent searching.")
    batch: int | None = column(
        "The batch of fresh scrambles that the plan is reported on: 0, or 1 if the first had a part in "
        "choosing it. NULL without a plan, and for a run of format 1."
    )
    searched: list[str] | None = column(
        "The treaties that tie units, whose options were only searched. Every plan that buys none of them "
        "is proven no better than this one, to within the gap. NULL where a bound covers all plans, or "
        "none."
    )


class LimitRow(Row, view="limits"):
    """Each limit on the plan, and how much of it is used."""

    name: str = column("The limit, named after its setting.")
    kind: str = column("capital, risk (a further limit on risk), scr, min_premium, max_premium or max_share.")
    subject: str | None = column(
        "The measure of a further limit on risk, or the unit or group whose share is limited; otherwise NULL."
    )
    allowed: float = column("Its amount, or for max_share its fraction of gross premium.")
    used: float | None = column("The plan's figure.")
    used_today: float | None = column(
        "The figure of today's book. NULL for a further limit on risk in a run of format 1."
    )
    price: float | None = column(
        "What one more unit of money of room under it would add to the objective; 0 if it does not bind."
    )


class BreachRow(Row, view="breaches", is_study=True):
    """The bounds and limits that a what-if proposal breaks."""

    unit: str | None = column("The unit whose bound is broken; NULL for a limit.", default=None)
    name: str = column(
        "min, max, lot, rate_change, demand (more contracts than the market takes at the rate), treaty "
        "(one that is not optional is dropped), or a name in limits."
    )
    kind: str = column("As the name, a kind in limits, or contracts for a count of a later year.")
    subject: str | None = column("As in limits, or the treaty.", default=None)
    allowed: float = column("The bound or limit.")
    used: float | None = column("The proposal's figure.")


class FrontierRow(Row, view="frontier"):
    """The best expected profit at each capital, from the least that is feasible upward, on the planning
    scenarios.
    """

    capital_limit: float = column("The capital allowed.")
    expected_profit: float = column("The best expected profit within it.")
    capital: float = column("The capital that this plan needs.")
    rorac: float | None = column("Expected profit over the capital needed; NULL where that is 0 or less.")
    gap: float | None = column("This point's gap; NULL for a heuristic.")
    contracts: dict[str, float] = column("The plan's contracts by unit.")
    current_profit: float | None = column("Today's expected profit, in the row at today's capital.")


class LargeBookRow(Row, view="large_book"):
    """The best mix of contracts as the book grows without limit, at today's prices and treaties."""

    unit: str = column("The business unit.")
    share: float | None = column("Its part of the contracts; NULL if no unit makes a profit.")
    rorac: float | None = column("The book's return in the limit; NULL if it needs no capital there.")


class PriceRow(Row, view="prices"):
    """What each unit must charge at today's count to earn the cost of its capital. Amounts are of one
    contract, and the four parts add up to the break-even premium.
    """

    unit: str = column("The business unit.")
    premium: float = column("Today's gross premium.")
    claims: float = column("Expected claims before treaties, with those of the unit's parts.")
    reinsurance: float = column("What today's treaties cost it, after expected recoveries and commissions.")
    expenses: float = column("Expenses and fixed costs, at the break-even premium.")
    capital_cost: float = column("The cost of capital, on the capital allocated to its underwriting.")
    break_even_premium: float = column("The sum of the four parts.")
    break_even_rate: float = column(
        "The change of rates that gives that premium; below 0 if it earns more today."
    )


class RateCurveRow(Row, view="rate_curves"):
    """Each unit's profit at the rates that the plan could choose, if it has a price elasticity."""

    unit: str = column("The business unit.")
    rate_change: float = column("The change from today's rates.")
    contracts: float = column("What the market takes at that rate; in the plan's own row, the plan's count.")
    expected_profit: float = column("The unit's, under the plan's treaties.")


class ProgrammeRow(Row, view="programmes"):
    """The best plan under each rival programme of treaties, and under none."""

    programme: str | None = column("Its name; NULL for buying none.")
    rank: int = column("From 1, by the plan's objective. Those without a plan come last.")
    status: str = column("How its search ended, as in solve.")
    expected_profit: float | None = column(
        "Of its best plan; NULL if no plan keeps the limits.", default=None
    )
    capital: float | None = column("What that plan needs, on fresh scenarios.", default=None)
    value: float | None = column(
        "Expected profit less the cost of that capital. Of a business plan, the value of all its years.",
        default=None,
    )
    contracts: dict[str, float] | None = column("That plan's contracts by unit.", default=None)
    treaties: list[str] | None = column("The treaties that it buys.", default=None)

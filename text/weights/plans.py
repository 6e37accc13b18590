"""The weights of the warnings about a book, its capital, its treaties and its plan."""

ACT = {
    "all_units_lose",
    "capital_uncertain",
    "current_over_limit",
    "few_scenarios",
    "grid_too_coarse",
    "independent_units",
    "margin_uncertain",
    "no_capital",
    "no_premium",
    "objective_changed",
    "plan_over_limit",
    "thin_tail",
    "time_limit",
    "treaty_price_remote",
}
CHECK = {
    "dependence_assumed",
    "heuristic_plan",
    "matrix_order",
    "no_contracts",
    "no_variance",
    "option_without_variance",
    "remote_variance",
    "setting_unused",
    "small_counts",
    "treaty_joins_rows",
    "treaty_one_price",
    "treaty_skips_shock",
    "treaty_without_events",
    "unit_held_closed",
    "var_at_jump",
}
NOTE = {"large_book_no_capital", "no_allocated_capital", "treaty_comparison"}

JOINED = {
    "margin_uncertain": "The data cannot tell whether {units} make money: each margin is within two standard "
    "errors of 0. The plan's moves may rest on noise, and `rorac stress` shows which of them hold.",
}

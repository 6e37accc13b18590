"""The weights of the warnings about what the rows of a file stand for."""

ACT = {
    "amounts_look_net",
    "claims_without_unit",
    "cumulative_in_doubt",
    "deductible_looks_like_share",
    "first_year_short",
    "grouped_policies",
    "last_year_short",
    "policy_rows_missing",
    "repeated_claims",
    "terms_may_run_over",
    "triangle_as_claims",
    "valuation_repeated",
}
CHECK = {
    "claim_in_several_years",
    "claim_outside_term",
    "claims_end_early",
    "sizes_from_totals",
    "volume_changed",
    "filter_value_missing",
    "last_year_part",
    "one_year",
    "policy_in_several_units",
    "policy_spelling",
    "shared_claims",
    "total_without_count",
    "totals_added",
    "triangle_assumed",
    "valuations_undated",
    "year_from_payments",
}
NOTE = {
    "after_valuation",
    "first_year_part",
    "part_earned",
    "terms_assumed",
    "in_percent",
    "pooled_claims",
    "unmatched_left_out",
}

"""The weights of the warnings about fits."""

ACT = {
    "contracts_fell",
    "limits_go_with_size",
    "tail_in_doubt",
    "unit_left_out",
    "unit_without_claims",
    "unlimited_heavy_tail",
    "years_with_few_claims",
}
CHECK = {
    "claims_above_limit",
    "claims_at_limit",
    "equal_claims",
    "few_claims",
    "fit_far_from_experience",
    "negative_claims",
    "outlier",
    "part_year_contracts",
    "premium_drift",
    "single_claim",
    "unit_not_written",
    "year_effect_differs",
    "years_left_out",
}
NOTE = {"borrowed_shape", "counts_by_year", "reversed_claims", "simpler_frequency", "zero_claims"}

JOINED = {
    "fit_far_from_experience": "The fitted loss is far from the observed one in {units}, "
    "so the capital there depends on the choice of fit. See the view `fits`.",
    "outlier": "One claim stands out in each of {units}. They are kept: check that they are right. "
    "See the view `outliers`.",
    "borrowed_shape": "With few claims, {units} borrow the shape of their severity from the whole book.",
}

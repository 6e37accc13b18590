"""The weights of the warnings about totals, triangles and reserves."""

ACT = {
    "claims_unlike_triangle",
    "loss_ratio_odd",
    "losses_trend",
    "not_developed",
    "ultimate_in_doubt",
    "year_not_developed",
}
CHECK = {
    "bases_disagree",
    "development_from_negative",
    "development_unknown",
    "few_years",
    "no_development",
    "not_discounted",
    "part_year_left_out",
    "reserve_error_assumed",
    "tail_missing",
    "triangle_gap",
    "year_without_loss",
}
NOTE = {"development_from_zero", "negative_development", "tail_without_error"}

JOINED = {
    "bases_disagree": "Paid and incurred amounts lead to ultimates over 15% apart in {units}. "
    "Check `basis` and `tail`.",
    "few_years": "The loss ratio rests on under five years in {units}, so its range is mostly assumed.",
    "negative_development": "Some amounts fall from one valuation to the next in {units}. They are kept.",
    "no_development": "Nothing can be developed in {units}, for lack of two valuations in a row.",
    "tail_missing": "Losses still develop at the triangle's last lag in {units}, so the ultimates may be too "
    'low. Set `tail` to a factor, or to "fitted".',
    "tail_without_error": "The one-year error leaves out the doubt of the tail factor in {units}.",
}

"""The weights of the warnings about optimal layers and stress studies."""

ACT = {"few_samples", "transfer_low_level", "transfer_thin_tail"}
CHECK = {
    "case_without_model",
    "case_without_plan",
    "samples_without_model",
    "samples_without_plan",
    "stated_units_certain",
    "transfer_no_moment",
}
NOTE = {"transfer_tie"}

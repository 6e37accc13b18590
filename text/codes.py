"""The codes of the warnings and stops, and how much each matters."""

from enum import StrEnum
from typing import Literal, Self

Weight = Literal["act", "check", "note"]
WEIGHTS: tuple[Weight, ...] = ("act", "check", "note")


class Code(StrEnum):
    """What a warning is about. The view `warnings` holds its text, and its weight."""

    weight: Weight

    def __new__(cls, text: str, weight: Weight) -> Self:
        code = str.__new__(cls, text)
        code._value_, code.weight = text, weight
        return code

    # The plan or its figures may be wrong until the reader does something.
    AMBIGUOUS_VALUE = "ambiguous_value", "act"
    AMOUNTS_LOOK_NET = "amounts_look_net", "act"
    CAPITAL_UNCERTAIN = "capital_uncertain", "act"
    CLAIM_LIMIT_ASSUMED = "claim_limit_assumed", "act"
    CLAIMS_UNLIKE_TRIANGLE = "claims_unlike_triangle", "act"
    COLUMN_UNCLEAR = "column_unclear", "act"
    CONTRACTS_FELL = "contracts_fell", "act"
    CURRENT_OVER_LIMIT = "current_over_limit", "act"
    DATA_SHRANK = "data_shrank", "act"
    LIMITS_GO_WITH_SIZE = "limits_go_with_size", "act"
    LOSS_RATIO_ODD = "loss_ratio_odd", "act"
    MEAN_LOSSES = "mean_losses", "act"
    MIXED_CURRENCIES = "mixed_currencies", "act"
    NO_PREMIUM = "no_premium", "act"
    OBJECTIVE_CHANGED = "objective_changed", "act"
    OTHER_CAPITAL_TWICE = "other_capital_twice", "act"
    OVERLAPPING_FILES = "overlapping_files", "act"
    PERIODS_ASSUMED = "periods_assumed", "act"
    READ_OTHERWISE = "read_otherwise", "act"
    REPEATED_ROWS = "repeated_rows", "act"
    ROWS_TO_CHOOSE = "rows_to_choose", "act"
    SETTING_IMPLAUSIBLE = "setting_implausible", "act"
    SETTING_NEEDED = "setting_needed", "act"
    THIN_TAIL = "thin_tail", "act"
    TOTALS_ROW = "totals_row", "act"
    UNIT_WITHOUT_CLAIMS = "unit_without_claims", "act"
    UNMATCHED_CLAIMS = "unmatched_claims", "act"
    UNREADABLE_FILE = "unreadable_file", "act"
    YEAR_WITHOUT_CLAIMS = "year_without_claims", "act"
    YOUNG_YEARS_LOW = "young_years_low", "act"

    # An assumption, or an oddity in the data, that the reader should confirm.
    BASES_DISAGREE = "bases_disagree", "check"
    CASE_WITHOUT_RESULT = "case_without_result", "check"
    CLAIM_WITHOUT_POLICY = "claim_without_policy", "check"
    CLAIMS_ABOVE_LIMIT = "claims_above_limit", "check"
    DEPENDENCE_ASSUMED = "dependence_assumed", "check"
    FEW_CLAIMS = "few_claims", "check"
    FEW_YEARS = "few_years", "check"
    HEURISTIC_PLAN = "heuristic_plan", "check"
    NO_VARIANCE = "no_variance", "check"
    NOT_DISCOUNTED = "not_discounted", "check"
    OUTLIER = "outlier", "check"
    PREMIUM_DRIFT = "premium_drift", "check"
    READING_ASSUMED = "reading_assumed", "check"
    RESERVE_ERROR_ASSUMED = "reserve_error_assumed", "check"
    SETTING_UNUSED = "setting_unused", "check"
    SHARED_CLAIMS = "shared_claims", "check"
    SIMILAR_UNITS = "similar_units", "check"
    TAIL_MISSING = "tail_missing", "check"
    TOTALS_ADDED = "totals_added", "check"
    TREATY_ONE_PRICE = "treaty_one_price", "check"
    TREATY_WITHOUT_EVENTS = "treaty_without_events", "check"
    TRIANGLE_GAP = "triangle_gap", "check"
    UNIT_NOT_WRITTEN = "unit_not_written", "check"
    YEARS_LEFT_OUT = "years_left_out", "check"

    # What was done, or what a figure means. It asks for nothing.
    EVENTS_SIMULATED = "events_simulated", "note"
    NEGATIVE_AMOUNT = "negative_amount", "note"
    NO_CAPITAL = "no_capital", "note"
    POOLED_CLAIMS = "pooled_claims", "note"
    ROWS_LEFT_OUT = "rows_left_out", "note"
    SIDE_ANALYSIS_FAILED = "side_analysis_failed", "note"

"""The data that a run keeps."""

from rorac.flows.load import _notices


def test_kept_data_keep_the_warnings_whose_codes_were_joined():
    kept = [["repeated_claims", "Each row counts.", "a"], ["negative_amount", "A refund.", None]]
    assert [(each.code, each.message, each.unit) for each in _notices(kept)] == [
        ("reading_assumed", "Each row counts.", "a"),
        ("negative_amount", "A refund.", None),
    ]

"""The weights of the warnings about towers and annual terms."""

ACT = {"treaty_looks_like_tower"}
CHECK = {"treaty_splits_claims"}

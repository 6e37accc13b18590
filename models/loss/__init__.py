"""A unit's annual loss: the book, sums of contracts, strata and the year effect."""

"""A unit's annual loss: its sources of risk, the sum of its contracts, and the strata that hold it."""

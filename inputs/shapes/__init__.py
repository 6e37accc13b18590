"""From files of any shape to one row a contract, one row a claim, and one row a unit, year and lag.

The steps: select each file's rows, cut them at the valuation date, combine the rows of one policy or claim,
and tie claims to policies.
"""

"""Small files for the tests of their shapes."""

from datetime import timedelta


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def counts(result):
    """For each file, the rows that were read, kept, filtered, after the valuation date and merged."""
    loads = result.summary.loads
    assert all(load["rows_read"] == load["rows_kept"] + load["rows_left_out"] for load in loads)
    names = ("read", "kept", "filtered", "after_valuation", "merged")
    return [tuple(load[f"rows_{name}"] for name in names) for load in loads]


def every_day(first, last, step=2):
    return [first + timedelta(days) for days in range(0, (last - first).days + 1, step)]


def claims_on(days):
    return lines("date,unit,amount", *(f"{day},a,10" for day in days))

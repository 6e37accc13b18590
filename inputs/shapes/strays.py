"""Claims that no policy row stands behind, and claims that several units share."""

from collections.abc import Iterator
from itertools import combinations

from ...text.notices import Notice
from ...text.words import counted, listed, shortened
from ..database import Connection, one_column, one_row

# So many claims, and this share of all, change the frequency enough to need a decision.
_FEWEST, _MATERIAL = 10, 0.02
# Terms that run over from the year before have three quarters of their claims in the first half year.
_EARLY = 0.65
_NOTABLE_CORRELATION = 0.05
_STRAYS = """claims ANTI JOIN policies USING (policy, year, unit)
    SEMI JOIN (SELECT DISTINCT unit, year FROM policies) USING (unit, year)"""
_IS_KNOWN = "coalesce(policy IN (SELECT policy FROM policies), false)"


def claims_without_policy(con: Connection) -> Iterator[Notice]:
    if not all(one_row(con, f"SELECT count(policy) FROM {table}")[0] for table in ("policies", "claims")):
        return
    uncovered = _years_without_a_row(con)
    yield from uncovered
    for unit, count, amount, (policy, year) in con.execute(
        f"""SELECT unit, count(*), fsum(amount), min((policy, year)) FROM {_STRAYS}
            WHERE {f"NOT {_IS_KNOWN}" if uncovered else "true"} GROUP BY unit ORDER BY unit"""
    ).fetchall():
        example = (
            f"policy {shortened(policy)} in {year}" if policy else f"one with no policy number in {year}"
        )
        yield Notice(
            "claim_without_policy",
            f"{unit} has {counted(count, 'claim')} ({amount:,.0f} in all) without a policy row for that unit "
            f"and year: {example}{', among others' if count > 1 else ''}. Such claims are kept.",
            unit,
        )
    yield from _other_spellings(con)


def _years_without_a_row(con: Connection) -> list[Notice]:
    """Claims of known policies, in a year for which those policies have neither premium nor exposure."""
    count, loss, years, early = one_row(
        con,
        f"""SELECT count(*), fsum(net_amount), list(DISTINCT year ORDER BY year),
            avg((month(loss_date) <= 6)::INTEGER)
            FROM {_STRAYS} WHERE {_IS_KNOWN}""",
    )
    tied, tied_loss = one_row(
        con, "SELECT count(*), fsum(net_amount) FROM claims SEMI JOIN policies USING (policy, year, unit)"
    )
    if count < max(_FEWEST, _MATERIAL * tied) or not tied_loss:
        return []
    (premium,) = one_row(con, "SELECT fsum(premium) FROM policies")
    effect = f"the losses by {loss / tied_loss:.0%}"
    if premium:
        effect = f"the loss ratio from {tied_loss / premium:.1%} to {(tied_loss + loss) / premium:.1%}"
    start = (
        f"{count:,} claims ({loss:,.0f} in all) fall in {listed(years, 5)} on policies that have no row for "
        f"that year. Set against the other policies alone, they raise the frequency by {count / tied:.0%} "
        f"and {effect}, and pass for a bad year, which raises capital."
    )
    if early is not None and early < _EARLY:
        message = (
            f"{start} They come all through the year, so those policies were in force and their rows are "
            'missing. Add the rows, or set fit.unmatched_claims = "leave_out" to fit only the policies that '
            "are there."
        )
        return [Notice("policy_rows_missing", message)]
    message = (
        f"{start} If terms run on into the next year, name the policies' `start` in their `columns`. If rows "
        'are missing, add them, or set fit.unmatched_claims = "leave_out".'
    )
    return [Notice("terms_may_run_over", message)]


def _other_spellings(con: Connection) -> Iterator[Notice]:
    bare = "ltrim(regexp_replace(upper(policy), '[^A-Z0-9]', '', 'g'), '0')"
    unknown = "FROM claims ANTI JOIN policies USING (policy) WHERE policy IS NOT NULL"
    if not con.execute(f"{unknown} LIMIT 1").fetchall():
        return
    count, pair = one_row(
        con,
        f"""SELECT count(*), min((claimed.policy, written.policy))
            FROM (SELECT policy, {bare} AS bare {unknown}) AS claimed
            JOIN (SELECT min(policy) AS policy, {bare} AS bare FROM policies GROUP BY bare) AS written
                USING (bare)""",
    )
    if count >= _FEWEST:
        yield Notice(
            "policy_spelling",
            f"{count:,} claims miss their policy only by zeros, letter case or punctuation, as "
            f'"{shortened(pair[0])}" does "{shortened(pair[1])}". These are read as different policies, '
            "which hides how claims cluster. Write the numbers alike in both files.",
        )


def shared_claims(con: Connection) -> Iterator[Notice]:
    """Where events come at random, two units' years correlate as their amounts do, taken about zero."""
    event = "policy, claim, year, loss_date"
    is_told = "claim IS NOT NULL AND (loss_date IS NOT NULL OR claim LIKE 'row %') AND net_amount > 0"
    shared = f"""(FROM claims SEMI JOIN (SELECT claim FROM claims WHERE {is_told} GROUP BY {event}
        HAVING min(hash(unit)) < max(hash(unit))) USING (claim) WHERE {is_told})"""
    products = con.execute(
        f"""WITH shared AS MATERIALIZED {shared}
            SELECT a.unit, b.unit, fsum(a.net_amount * b.net_amount) FROM shared AS a JOIN shared AS b
            ON {" AND ".join(f"a.{name} IS NOT DISTINCT FROM b.{name}" for name in event.split(", "))}
                AND a.unit < b.unit
            GROUP BY ALL"""
    ).fetchall()
    if not products:
        return
    query = "SELECT sqrt(fsum(net_amount ** 2)) FROM claims WHERE unit IS NOT NULL GROUP BY unit"
    sizes = one_column(con, query)
    # One correlation for all pairs, which gives the book the same variance.
    correlation = sum(product for *_, product in products) / sum(a * b for a, b in combinations(sizes, 2))
    if correlation >= _NOTABLE_CORRELATION:
        units = sorted({unit for *pair, _ in products for unit in pair})
        yield Notice(
            "shared_claims",
            f"One loss often hits several of {listed(units, 5)}, but each unit is fitted by itself. That "
            "alone ties their years: under [dependence], have at least correlation = "
            f"{min(correlation, 0.99):.2f}.",
        )

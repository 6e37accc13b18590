"""Combines a claim's payments or valuations into one row, and keeps its history."""

from collections.abc import Iterator

from ...text.notices import Notice
from ...text.words import counted, shortened
from ..database import Connection, one_row
from ..rows import Rows
from ..sums import exact_sum, without_residue
from .selecting import Selection, in_files

# Later valuations come later, and then later files and rows.
_ORDER = "(coalesce(valued - DATE '1800-01-01', 0)::HUGEINT << 64) + position"
_SAME_CLAIM = " AND ".join(
    f"rows.{key} IS NOT DISTINCT FROM whole.{key}" for key in ("policy", "claim", "unit")
)


def combine_claims(con: Connection, selection: Selection) -> Iterator[Notice]:
    """Leaves one row a claim in `claim_rows`, and its amounts up to each day in `claim_steps`."""
    for file in selection.of("claims"):
        if file.settings.rows in (None, "claims") and file.has("valued"):
            _keep_settlements(con, file)
    for kind in ("payments", "valuations"):
        if files := [file for file in selection.of("claims") if file.settings.rows == kind]:
            chosen = in_files(files)
            if kind == "valuations":
                yield from _check_valuations(con, chosen, files[0])
                _follow_moved_claims(con, in_files(file for file in files if file.has("unit")))
            _gather(con, chosen, kind)
            yield from _several_years(con, kind, files[0])
            _keep_steps(con, chosen, kind, files)
            con.execute(f"DELETE FROM claim_rows WHERE {chosen}")
            con.execute(
                "INSERT INTO claim_rows BY NAME SELECT * EXCLUDE (has_years) FROM whole; DROP TABLE whole"
            )


def _basis(file: Rows) -> dict[str, str]:
    """The SQL of what is incurred and what is paid, from a row's `amount` and `paid`."""
    if file.has("paid") and file.named("paid") != (file.named("amount") or "amount"):
        return {"incurred": "amount", "paid": "paid"}
    is_incurred = file.settings.rows == "valuations" and not file.has("paid")
    return {"incurred": "amount", "paid": "NULL"} if is_incurred else {"incurred": "NULL", "paid": "amount"}


def _keep_settlements(con: Connection, file: Rows) -> None:
    """A claim with one dated row was settled on that day, unless all share it: then it is the file's date."""
    incurred, paid = _basis(file).values()
    con.execute(
        f"""INSERT INTO claim_steps SELECT position, coalesce(valued, max(valued) OVER ()), {incurred}, {paid}
            FROM claim_rows WHERE file = {file.number}
                AND (SELECT min(valued) < max(valued) FROM claim_rows WHERE file = {file.number})"""
    )


def _gather(con: Connection, chosen: str, kind: str) -> None:
    """Fills `whole`. A claim keeps the position of its first row, and belongs to the file of its last."""
    if kind == "payments":
        sums = {name: without_residue(exact_sum(name), f"max(abs({name}))") for name in ("amount", "paid")}
        columns = {"file": "max(file)", **sums}
        columns |= {name: f"min({name})" for name in ("year", "loss_date")}
        columns |= {name: f"max({name})" for name in ("deductible", "claim_limit")}
        columns["paid"] = f"coalesce({columns['paid']}, {columns['amount']})"
    else:
        names = ("file", "year", "loss_date", "amount", "paid", "deductible", "claim_limit")
        columns = {name: f"arg_max({name}, {_ORDER})" for name in names}
    columns["year"] = f"coalesce({columns['year']}, year(min(reported)), year(min(valued)))"
    con.execute(
        f"""CREATE TEMP TABLE whole AS
            SELECT policy, claim, unit, min(position) AS position, min(reported) AS reported,
                max(valued) AS valued, bool_or(is_net) AS is_net, bool_or(is_dated) AS is_dated,
                1 AS pooled, min(year) < max(year) AS has_years,
                {", ".join(f"{sql} AS {name}" for name, sql in columns.items())}
            FROM claim_rows WHERE {chosen} GROUP BY policy, claim, unit"""
    )


def _keep_steps(con: Connection, chosen: str, kind: str, files: list[Rows]) -> None:
    bases = {name: {file.number: _basis(file)[name] for file in files} for name in ("incurred", "paid")}
    incurred, paid = (
        f"CASE file {' '.join(f'WHEN {number} THEN {sql}::DOUBLE' for number, sql in basis.items())} END"
        for basis in bases.values()
    )
    # A reserve that has no date of payment was known at the last date of its files.
    undated = f"(SELECT max(valued) FROM claim_rows WHERE {chosen})" if kind == "payments" else "NULL"
    entries = f"""(
        SELECT whole.position AS claim_id, rows.position, coalesce(rows.valued, {undated}) AS valued,
            incurred, rows.paid
        FROM (SELECT policy, claim, unit, position, valued, {incurred} AS incurred, {paid} AS paid
            FROM claim_rows WHERE {chosen}) AS rows JOIN whole ON {_SAME_CLAIM})"""
    if kind == "valuations":
        con.execute(
            f"""INSERT INTO claim_steps
                SELECT claim_id, valued, arg_max(incurred, position), arg_max(paid, position)
                FROM {entries} WHERE valued IS NOT NULL GROUP BY claim_id, valued"""
        )
        return
    used = [name for name, basis in bases.items() if set(basis.values()) != {"NULL"}]
    sums = {name: without_residue(exact_sum(name, "OVER so_far"), f"abs({name})") for name in used}
    con.execute(
        f"""INSERT INTO claim_steps
            SELECT claim_id, valued, {sums.get("incurred", "NULL")}, {sums.get("paid", "NULL")}
            FROM {entries} WHERE valued IS NOT NULL
            WINDOW so_far AS (PARTITION BY claim_id ORDER BY valued, position ROWS UNBOUNDED PRECEDING)
            QUALIFY lead(valued) OVER so_far IS DISTINCT FROM valued"""
    )


def _follow_moved_claims(con: Connection, chosen: str) -> None:
    """A claim that a later valuation puts in another unit is still one claim."""
    con.execute(
        f"""UPDATE claim_rows AS rows SET unit = moved.unit FROM (
                SELECT policy, claim, arg_max(unit, {_ORDER}) AS unit FROM claim_rows
                SEMI JOIN (SELECT claim FROM claim_rows WHERE {chosen} GROUP BY policy, claim
                    HAVING min(hash(unit)) < max(hash(unit))) USING (claim)
                WHERE {chosen} GROUP BY policy, claim
                HAVING count(*) = count(DISTINCT valued)
                    AND (policy IS NOT NULL OR min(loss_date) = max(loss_date))
            ) AS moved
            WHERE {chosen} AND rows.claim = moved.claim AND rows.policy IS NOT DISTINCT FROM moved.policy"""
    )


def _check_valuations(con: Connection, chosen: str, file: Rows) -> Iterator[Notice]:
    count, undated, example = one_row(
        con,
        f"""SELECT count(*), count_if(valued IS NULL), min(claim) FROM (
                SELECT claim, valued FROM claim_rows WHERE {chosen}
                GROUP BY policy, claim, unit, valued HAVING min(amount) < max(amount))""",
    )
    if undated:
        yield Notice(
            "valuations_undated",
            f"{file.settings.label} has no day of valuation, so each claim's last row counts, in the order "
            "of the files and their rows. If that is not the latest, name the day in "
            f"{file.entry}.columns.valued, or put it in each file's name.",
        )
    elif count:
        yield Notice(
            "valuation_repeated",
            f"{file.settings.label}: in {counted(count, 'case')} a claim has different amounts at one "
            f"valuation, such as claim {shortened(example)}. Only the last row counts. If they are parts of "
            f"the claim, or other claims, list the columns that tell them apart in "
            f"{file.entry}.columns.claim.",
        )


def _several_years(con: Connection, kind: str, file: Rows) -> Iterator[Notice]:
    count, example = one_row(con, "SELECT count(*), min(claim) FROM whole WHERE has_years")
    if count:
        yield Notice(
            "claim_in_several_years",
            f"{file.settings.label}: {counted(count, 'claim')} have {kind} with different years of loss, "
            f"such as {shortened(example)}. Each is one claim, of its "
            f"{'first' if kind == 'payments' else 'last'} year. If numbers begin again each year, list the "
            f"year's column too in {file.entry}.columns.claim.",
        )

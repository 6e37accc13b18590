"""The figures of a row: its columns as numbers, added up where `columns` lists several, and scaled.

Numbers are converted in SQL, as people write them: 1.234,56 and $1,234.56 and (1 234.56).
"""

from collections.abc import Collection, Sequence

from .database import literal, one_row
from .headers import CURRENCY_CODES
from .rows import Rows

MAX_AMOUNT = 1e18

_CURRENCY = rf"(?:(?:US|AU|CA|HK|NZ|A|C|R|S)?\p{{Sc}}|(?i:{CURRENCY_CODES})|S?Fr\.?|[kK]r\.?|Rs\.?|zł|Kč)"
_INVISIBLE = r"\s\p{Zs}\p{Cf}"
_PLAIN = r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_THOUSANDS = r"-?[1-9]\d{0,2}\.\d{3}"
_DIGITS = r"[.,]?\d(?:[\d.,'’\p{Zs}]*\d)?(?:[eE][-+]?\d+)?"
# One number that shows the decimal mark speaks for at most this many that do not.
_THIN = 20
_MINUS = "-−–"
_OTHER_MARK = {".": ",", ",": "."}


def read_figures(rows: Rows, roles: Sequence[str], money: Sequence[str]) -> tuple[dict[str, str], ...]:
    """For each role, the SQL of its figure, and that of each of its columns as the file has it."""
    parts = {role: rows.parts(role) or [role] for role in roles}
    written = _numbers(rows, [part for own in parts.values() for part in own])
    scaled, remedies = dict(written), {}
    for part in (part for role in money for part in rows.parts(role)):
        if scale := rows.settings.scale or rows.found.multiples.get(rows.part.headers[rows.columns[part]]):
            scaled[part] = f"({written[part]} * {scale!r}::DOUBLE)"
            remedies[part] = f" with {rows.entry}.scale. Check both"
    for part in written:
        problem = f"is beyond the limit of {MAX_AMOUNT:g}{remedies.get(part, '. Correct it')}"
        rows.refuse(f"greatest(abs({written[part]}), abs({scaled[part]})) > {MAX_AMOUNT}", part, problem)
    return {role: _added(own, scaled) for role, own in parts.items()}, written


def _added(parts: Sequence[str], written: dict[str, str]) -> str:
    """An empty cell adds nothing, unless all are empty."""
    if len(parts) == 1:
        return written[parts[0]]
    total = "".join(f" {'-' if '_minus' in part else '+'} coalesce({written[part]}, 0)" for part in parts)
    largest = f"greatest({', '.join(f'abs({written[part]})' for part in parts)})"
    return without_residue(f"(0 {total} + 0 * {largest})", largest)


def without_residue(total: str, largest: str) -> str:
    """Entries that cancel leave a rounding error, which must not be fitted as a tiny claim."""
    return f"if(abs({total}) <= 1e-12 * {largest}, 0, {total})"


def exact_sum(amount: str, over: str = "") -> str:
    """Threads add in any order, and decimals give the same sum in all."""
    return f"(sum(({amount})::DECIMAL(38, 12)) {over})::DOUBLE"


def _fits(role: str, mark: str, fraction: bool) -> str:
    """The SQL of whether a cell is a number under a decimal mark."""
    other = f"[{_OTHER_MARK[mark]}]"
    grouped = rf"|[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:['’\p{{Zs}}]\d{{3}})+)"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    whole = r"\d+" if fraction else rf"(?:\d+{grouped}{indian})"
    number = rf"(?:{whole}(?:[{mark}](?:\d*|[-–]))?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    gap = f"[{_INVISIBLE}]*"
    before, after = (f"(?:{_CURRENCY}{gap})?", f"(?:{gap}{_CURRENCY})?") if not fraction else ("", f"{gap}%?")
    signed = (
        f"(?:[{_MINUS}+]{gap})?{before}{number}{after}",
        f"{before}[{_MINUS}+]{gap}{number}",
        f"{before}{number}{gap}[{_MINUS}]{after}",
        rf"{before}\({gap}{before}{number}{after}{gap}\){after}",
        f"{before}[{_MINUS}—]{after}",  # Accounting formats show zero as a dash.
    )
    pattern = f"'?{gap}(?:{'|'.join(signed)}){gap}"
    return f"regexp_full_match({role}, {literal(pattern)})"


def _converted(role: str, mark: str) -> str:
    digits = f"regexp_extract(regexp_replace({role}, '[rs]\\.', ''), {literal(_DIGITS)})"
    bare = f"replace(regexp_replace({digits}, '[^-+0-9eE{mark}]', '', 'g'), ',', '.')"
    # A dash after the decimal mark, as in 100.-, stands for no cents.
    negative = rf"regexp_matches({role}, '\(|^\D*[{_MINUS}]\D*\d|\d[{_INVISIBLE}]*[{_MINUS}]')"
    size = f"CAST(coalesce(nullif({bare}, ''), '0') AS DOUBLE)"
    return f"({size} * if({negative}, -1, 1) / if(contains({role}, '%'), 100, 1))"


class _Survey:
    """The first record of a column with each kind of number, if it has one."""

    unreadable: int | None
    # By decimal mark, of those that are numbers only under it.
    marks: dict[str, int]
    either: int | None
    plain: bool
    # Whether the numbers that show the mark are so few that they may be slips.
    thin: bool

    def __init__(self, rows: Rows, role: str) -> None:
        self.rows, self.role, self.is_typed = rows, role, rows.columns[role] in rows.part.typed
        # Fractions are small by nature, so that 1.000 is never a thousand, and may be written as percentages.
        self.fraction = role in (("exposure",) if rows.found.section == "policies" else ("weight", "rate"))
        # The full patterns take a while to compile, and most columns have no need of them.
        (self.plain,) = rows.select(f"coalesce(bool_and(regexp_full_match({role}, '{_PLAIN}')), true)")
        if self.plain:
            thousands = "false" if self.fraction else f"regexp_full_match({role}, '{_THOUSANDS}')"
            point, comma = "true", f"NOT contains({role}, '.') OR ({role} LIKE '%.___' AND {thousands})"
        else:
            rows.con.execute(
                f"""UPDATE cells SET {role} = translate({role}, '０１２３４５６７８９．，－', '0123456789.,-')
                    WHERE regexp_matches({role}, '[０-９]')"""
            )
            point, comma = _fits(role, ".", self.fraction), _fits(role, ",", self.fraction)
        marked = f"contains({role}, '.')" if self.plain else rf"regexp_matches({role}, '\d[.,]\d')"
        self.unreadable, only_point, only_comma, self.either, self.thin = one_row(
            rows.con,
            f"""SELECT min(record) FILTER (NOT point AND NOT comma), min(record) FILTER (point AND NOT comma),
                    min(record) FILTER (comma AND NOT point), min(record) FILTER (point AND comma AND marked),
                    count(*) FILTER (point AND comma AND marked) > {_THIN} * count(*) FILTER (point <> comma)
                FROM (SELECT record, {point} AS point, {comma} AS comma, {marked} AS marked FROM cells)""",
        )
        self.marks = {mark: record for mark, record in ((".", only_point), (",", only_comma)) if record}

    def decimal_mark(self, of_file: Collection[str]) -> str:
        """`of_file` are the marks that any of the file's columns show."""
        rows, role, key = self.rows, self.role, f"{self.rows.entry}.decimal"
        if self.unreadable:
            raise rows.error(self.unreadable, role, "is not a number. Correct it, or remove the row")
        if self.is_typed:
            return "."
        if stated := rows.settings.decimal:
            if self.marks or self.either:
                rows.used.add("decimal")
            if record := self.marks.get(_OTHER_MARK[stated]):
                problem = f'is not a number with {key} = "{stated}". Correct one of the two'
                raise rows.error(record, role, problem)
            return stated
        marks = self.marks or of_file
        if len(marks) == 1 and not self._may_be_a_slip():
            return min(marks)
        if self.either and (marks or not rows.part.expects_point or self._looks_grouped()):
            problem = (
                "could have thousands or decimals after its mark, and the other numbers do not settle which. "
                f'Set {key} = "," or "." to say which is the decimal mark'
            )
            rows.ambiguous(rows.about(self.either, role, problem), "decimal")
        return "."

    def _may_be_a_slip(self) -> bool:
        """One 12.5 among many like 1.234 must not turn all the thousands into decimals."""
        if not self.thin or len(self.marks) != 1 or (self.rows.part.expects_point and "." in self.marks):
            return False
        return self.rows.count(f"record = {self.either} AND contains({self.role}, '{min(self.marks)}')") > 0

    def _looks_grouped(self) -> bool:
        """A program that writes twelve as 12.000 does not write five hundred as 500."""
        padded, short = r"\d\.\d\d0", r"^\D*[1-9]\d{0,2}\D*$"
        return all(self.rows.count(f"regexp_matches({self.role}, '{form}')") for form in (padded, short))


def _numbers(rows: Rows, roles: Sequence[str]) -> dict[str, str]:
    """For each role, the SQL that gives its number, or NULL for an empty cell or a column that is absent.

    Refuses a cell that is no number, or that could be two.
    """
    surveys = {role: _Survey(rows, role) for role in roles if rows.has(role)}
    marks = {mark for survey in surveys.values() if not survey.is_typed for mark in survey.marks}
    sql = dict.fromkeys(roles, "CAST(NULL AS DOUBLE)")
    for role, survey in surveys.items():
        mark = survey.decimal_mark(marks)
        if survey.plain and (mark == "." or not survey.either):
            sql[role] = f"CAST({role} AS DOUBLE)"
            continue
        # It is converted once, beside its text.
        sql[role] = f"{role}_number"
        rows.con.execute(
            f"""ALTER TABLE cells ADD COLUMN {role}_number DOUBLE;
            UPDATE cells SET {role}_number = CASE WHEN {_fits(role, mark, survey.fraction)}
                THEN {_converted(role, mark)} ELSE {_converted(role, _OTHER_MARK[mark])} END
            WHERE {role} IS NOT NULL"""
        )
    _check_currency(rows, [role for role, survey in surveys.items() if not survey.plain])
    return sql


def _check_currency(rows: Rows, roles: Sequence[str]) -> None:
    same = {"€": "EUR", "£": "GBP", "US$": "USD", "FR": "CHF", "SFR": "CHF", "¥": "JPY", "₹": "INR"}
    first: str | None = None
    for role in roles:
        signs = rows.con.execute(
            f"SELECT upper(regexp_extract({role}, {literal(_CURRENCY)})) AS sign, min(record) AS first "
            "FROM cells GROUP BY sign HAVING sign <> '' ORDER BY first"
        ).fetchall()
        for sign, record in signs:
            currency = same.get(sign.rstrip("."), sign.rstrip("."))
            first = first or currency
            if currency != first and {currency, first} != {"$", "USD"}:
                problem = f"is in another currency than the amounts in {first}. Convert them all to one"
                raise rows.error(record, role, problem)
    if first in CURRENCY_CODES.split("|") and not rows.has("currency"):
        rows.currencies.add(first or "")

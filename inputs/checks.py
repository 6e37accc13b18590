"""What is asked of every table: its multiple and currency, rows that are not real, and sums counted twice."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from ..text.codes import Code
from ..text.names import header_key, without_accents
from ..text.notices import no_effect
from ..text.toml import written
from ..text.words import counted, listed, shortened
from . import columns as roles
from .book import MATERIAL, BookFiles, in_files
from .cells import TOTAL_LABEL, is_total
from .database import literal
from .entries import Entry
from .formats.part import filter_key
from .headers import AMOUNTS, MONEY, currency_in, listed_headers, scale_in, split_words
from .rows import Rows, find_header
from .settings.data import SECTIONS
from .tables import Column, quoted

_MOST_STATUSES = 12
# Statuses that set rows apart from the real ones.
_UNREAL = {
    "policies": r"(quot(e|ed|es|ation)|offer(ed|te)?|propos(al|ed))( .*)?|declined|rejected|"
    r"not.?taken.?up|ntu|(not.?|un)(bound|issued)|void(ed)?|lost|draft|pending|"
    r"submi(ssion|tted)|prospect|angebot|devis|cotizaci[oó]n",
    "claims": r"rejected|declined|denied|repudiated|withdrawn|duplicate|void(ed)?|"
    r"abgelehnt|refus[eé]d?|rechazado",
    "totals": r"budget|plan|forecast",
}
# Each section's table, amount and time, and by role the days that make two rows the same.
_ROWS = {
    "policies": ("policy_rows", "premium", "year", {"start": "start_date", "date": "dated"}),
    "claims": ("claim_rows", "amount", "year", {"date": "loss_date", "valued": "valued"}),
    "scenarios": ("losses", "loss", "period, sample, event, rate", {}),
}
_TOTAL_FIGURES = "(UNPIVOT total_rows ON incurred, paid INTO NAME figure VALUE amount)"
_FEWEST = 3
# Two versions of a file repeat a row about equally often: the rarer at least this share of the other.
_ALIKE = 0.8
_OF_A_TIME = re.compile(r"(?i)[qh]?\d+|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|\W")
_OF_A_TOTAL = re.compile(
    r"(?i)total|gesamt|\b(?:alle?|sum(?:me|mary)?|combined|overall|whole|ensemble|todos)\b"
)

_NOT_OF_FORMAT = "this kind of file has no such thing"
_NOT_OF_TABLE = "another key or column takes its place, or such a table has none"
# Why each key may be unused. The formats and the readers say which they took, unless `_IS_USED` does.
REASONS = {
    **dict.fromkeys(("sheet", "table", "header_row", "encoding", "separator"), _NOT_OF_FORMAT),
    "decimal": "no number is written with a point or a comma",
    "date_order": "no date that is read leaves the order open",
    "date_origin": "no date that is read is a count of days or seconds",
    "scale": "no column of money is read",
    "exposure_in": "no exposure is read",
    "premium_for": "no premium is read",
    "amounts": "there is no deductible, or no count of claims",
    "cumulative": "there is no triangle",
    "samples": "the table has no samples, or one is chosen",
    "seed": "only a table with rates or standard deviations is simulated",
}
_IS_USED: dict[str, Callable[[Rows], object]] = {
    "scale": lambda rows: rows.has(*MONEY) or _has_lags(rows),
    "exposure_in": lambda rows: rows.has("exposure"),
    "premium_for": lambda rows: rows.has("premium"),
    # It also answers the question of such a column that is not read.
    "amounts": lambda rows: rows.has("deductible", "claims") or roles.DEDUCTIBLE.all(rows.found.table),
    "cumulative": lambda rows: rows.has("valued") or _has_lags(rows),
}


# From the sample


def find_scale(entry: Entry) -> None:
    """Takes the multiple that the headers of the amounts give. One that only a title gives is asked about."""
    if entry.is_stated("scale"):
        return
    headers = entry.headers(*MONEY) or [header for header in entry.table.headers if scale_in(header)][:1]
    columns = [column for header in headers if (column := entry.table.column(header))]
    marked = {column.header: scale for column in columns if (scale := scale_in(column.header))}
    if not marked:
        title = next((part.titles for part in entry.table.parts if scale_in(part.titles)), "")
        if scale := scale_in(title):
            problem = f'only a title, "{shortened(title)}", says that amounts are multiples of {scale:,}.'
            otherwise = "or 1 if the other files and the settings have that scale too"
            remedy = f"Set {entry.key}.scale = {scale}, {otherwise}."
            entry.stop(Code.AMBIGUOUS_VALUE, f"{problem} {remedy}", "scale", scale)
            entry.keys["scale"] = scale
        return
    first = next(column for column in columns if column.header in marked)
    plain = [column for column in columns if column.header not in marked and column.amounts.any()]
    if not plain and len(set(marked.values())) == 1:
        entry.set("scale", marked[first.header], f"The amounts are scaled as {quoted(first)} says.")
        return
    entry.multiples = dict(marked)
    sizes = np.abs(first.known[first.known != 0]) if first.amounts.any() else np.ones(1)
    for column in plain:
        size = np.median(column.known[column.known != 0])
        # In the same multiple, a deductible would swallow the claims, and a limit be far beyond them.
        is_deductible = column is entry.column("deductible") and size > 5 * np.median(sizes)
        if not (is_deductible or (column is entry.column("claim_limit") and size > 200 * sizes.max())):
            problem = f"{quoted(first)} gives a multiple, and {quoted(column)} does not."
            remedy = f"Set {entry.key}.scale if it holds for all amounts. Otherwise convert one."
            entry.stop(Code.AMBIGUOUS_VALUE, f"{problem} {remedy}", "scale", marked[first.header])
            return


def check_statuses(entry: Entry) -> None:
    """Quotes, rejected claims and budgets are no business, unless `only` lists them."""
    # Of a claim with several rows, a filter would keep those from before it was rejected.
    if entry.section not in _UNREAL or entry.has_history:
        return
    money = next(filter(None, map(entry.sum, ("premium", "amount", "incurred", "paid"))), None)
    sizes = np.abs(money.values) if money else np.ones(entry.table.size)
    for column in entry.unused:
        if len(set(column.cells[:200])) > _MOST_STATUSES:
            continue
        unreal = _unreal_values(column, _UNREAL[entry.section])
        real = [text for text in column.values if text not in unreal]
        if not (unreal and real and sizes.any()) or len(column.texts) > _MOST_STATUSES:
            continue
        is_unreal = np.isin(column.cells, unreal)
        # A rejected claim that cost nothing does no harm, but a quote without a premium counts as a contract.
        of_rows = is_unreal.mean() if entry.section == "policies" else 0
        part = max(sizes[is_unreal].sum() / sizes.sum(), of_rows)
        which = f"rows whose {quoted(column)} is {listed(unreal)}"
        problem = f"{which} are {part:.1%} of all, and count like the others."
        remedy = f"List the values to keep in {entry.key}.only, as in {written({column.header: real})}."
        if part > MATERIAL:
            entry.stop(Code.ROWS_TO_CHOOSE, f"{problem} {remedy}", "only", {column.header: real})
        elif part:
            entry.assume(f"{problem} {remedy}")


def _unreal_values(column: Column, pattern: str) -> list[str]:
    """A status says it in its cells, and a flag such as `is_quote` or `Bound` in its header."""
    said = re.sub(r"^is | (flag|ind)$", "", " ".join(split_words(column.header)).lower())
    if re.fullmatch(pattern, said):
        pattern = "y|yes|true|1|x"
    elif said in ("bound", "issued", "taken up", "converted"):
        pattern = "n|no|false|0"
    return [text for text in column.texts if re.fullmatch(pattern, text.lower())]


# From the files' rows


def missing_values(files: list[Rows]) -> Iterator[str]:
    """A value under `only` that none of an entry's files has is likely a misspelling."""
    first = files[0].found
    for header, values in first.stated.filters.items():
        cells = sorted({cell for rows in files for cell in rows.part.seen[header]})
        known, wanted = set(map(filter_key, cells)), set(map(filter_key, values))
        missing = [value for value in values if filter_key(value) not in known]
        if missing and known - wanted - {""}:
            yield (
                f'{first.stated.label} has no {listed(missing)} in column "{shortened(header)}", only '
                f"{listed(cell or '(empty)' for cell in cells)}. Correct {first.key}.only."
            )


def check_unused_keys(book: BookFiles, files: list[Rows]) -> None:
    """Names the keys of an entry that none of its files has a use for."""
    entry, unused = files[0].found, defaultdict(list)
    given = entry.stated.model_dump(exclude_defaults=True)
    for key in filter(given.__contains__, REASONS):
        # Claims may take their deductible from their policy.
        readers = [*files, *book.of("policies")] if key == "amounts" else files
        if not any(_IS_USED[key](r) if key in _IS_USED else key in (*r.part.takes, *r.used) for r in readers):
            unused[REASONS[key]].append(key)
    for role, named in given.get("columns", {}).items():
        header = next(iter(listed_headers(named)), None)
        readers = (rows for rows in files if not (role == "unit" and rows.settings.unit))
        if header and not any(find_header(r.part, header, role) in r.columns.values() for r in readers):
            unused[_NOT_OF_TABLE].append(f"columns.{role}")
    for why, keys in unused.items():
        book.notices.append(no_effect([f"{entry.key}.{key}" for key in keys], why))


def _has_lags(rows: Rows) -> bool:
    return any(role.startswith("lag") for role in rows.columns)


def check_currencies(book: BookFiles) -> None:
    """All amounts must be in one currency, as their headers, signs and a column of currencies show it.

    A `scale` that is not the header's converts an entry. Currencies that `only` lists are converted.
    """
    first: tuple[Rows, str] | None = None
    for file in book.files:
        entry, headers = file.found, file.found.headers(*AMOUNTS)
        said = set(filter(None, map(currency_in, headers)))
        found = sorted(said or file.currencies)
        chosen_by = [position for role, position in file.columns.items() if role.startswith("only_")]
        is_listed = file.columns.get("currency") in chosen_by
        if len(found) > 1 and (said or not is_listed):
            column = f'column "{file.header("currency")}"' if not said else "the headers of the amounts"
            problem = f"{column} has the currencies {listed(found)}, which would be added up as they stand."
            remedy = f"Give each an entry of its own, with {entry.key}.only and its rate as `scale`."
            otherwise = "If the amounts are converted already, list all the currencies in `only`."
            file.stop(Code.MIXED_CURRENCIES, f"{problem} {remedy} {otherwise}", "only")
        if len(found) != 1 or entry.stated.scale not in (None, *map(scale_in, headers)):
            continue
        first = first or (file, found[0])
        if found[0] != first[1] and re.fullmatch("[A-Z]{6}", found[0] + first[1]):
            problem = f"its currency is {found[0]}, and that of {first[0].label} is {first[1]}."
            remedy = f"Give the rate as {entry.key}.scale, or 1 if they are alike."
            file.stop(Code.MIXED_CURRENCIES, f"{problem} {remedy}", "scale")
            return


def check_overlap(book: BookFiles, section: str) -> None:
    """Finds an old version of a file, or an extract of it, that is read beside it."""
    files = [file for file in book.of(section) if file.load["rows_kept"]]
    if len(files) < 2 or section not in _ROWS:
        return
    table, amount, time, days = _ROWS[section]
    further = {"policy": "policy", **days}
    shared = [column for role, column in further.items() if all(file.has(role) for file in files)]
    # Loss runs with other headers have the same claims at other amounts.
    is_numbered = all(file.has("claim") and not file.found.has_history for file in files)
    keys = ", ".join(["unit", time, *shared, "claim" if is_numbered else amount])
    (whole,) = book.one_row(f"SELECT fsum(abs({amount})) FROM {table}")
    stopped = set()
    for first, second, smaller, common, distinct, alike, twice in _pairs(book, table, amount, keys):
        earlier, later = book.files[first], book.files[second]
        ours, theirs = earlier.settings, later.settings
        # A loss run lists the claims of the one before it, and `rows` may say that the rows only look alike.
        are_loss_runs = section == "claims" and ours.rows == theirs.rows == "valuations"
        is_stated = later.found.is_stated("rows") and theirs.rows == section
        if are_loss_runs or is_stated or (ours.only and theirs.only and ours.only != theirs.only):
            continue
        enough = max(min(_FEWEST, earlier.load["rows_kept"], later.load["rows_kept"]), smaller / 2)
        # Rows that repeat within a file, such as a tariff's few premiums, also do between files.
        if second in stopped or max(distinct, alike) < enough:
            continue
        stopped.add(second)
        choice = later.part.choice if earlier.part.label == later.part.label else None
        key = choice[0] if choice else "path"
        problem = f"it has {counted(common, 'row')} in common with {earlier.load['file']}, which count twice."
        remedy = f"If one replaces the other, narrow {later.entry}.{key}."
        if section != "scenarios":
            remedy += f' If they only look alike, set {later.entry}.rows = "{section}".'
        if section == "claims":
            remedy += ' If they are loss runs of different dates, set it to "valuations".'
        if twice > MATERIAL * whole:
            later.stop(Code.OVERLAPPING_FILES, f"{problem} {remedy}", key)
        else:
            later.note(f"{problem} {remedy}")


def _pairs(book: BookFiles, table: str, amount: str, keys: str) -> list[tuple[int, ...]]:
    """Two files, the smaller's rows, those in common (all, distinct, about as often) and their sum.

    Amounts of 0 are alike in any files, and do no harm twice. For each row, a file is compared only
    with those that have it most nearly as often, so that the work does not grow with the pairs of files.
    """
    return book.all_rows(
        f"""WITH placed AS MATERIALIZED (
                SELECT file, hash({keys}) AS content, abs({amount}) AS amount FROM {table}
                WHERE {amount} <> 0),
            sizes AS (SELECT file, count(*) AS size FROM placed GROUP BY file),
            shared AS (SELECT content FROM placed GROUP BY content HAVING min(file) < max(file)),
            neighbours AS (
                SELECT file, count(*) AS times, min(amount) AS amount, lag(file) OVER alike AS other,
                    lag(count(*)) OVER alike AS common
                FROM placed SEMI JOIN shared USING (content) GROUP BY content, file
                WINDOW alike AS (PARTITION BY content ORDER BY count(*), file))
            SELECT least(n.file, other) AS earlier, greatest(n.file, other) AS later,
                min(least(a.size, b.size)), sum(common) AS total, count(*),
                sum(if(common >= {_ALIKE} * times, common, 0)), sum(common * amount)
            FROM neighbours AS n JOIN sizes AS a USING (file) JOIN sizes AS b ON b.file = other
            GROUP BY earlier, later ORDER BY later, total DESC, earlier"""
    )


def check_sheets(book: BookFiles, section: str) -> None:
    """Sheets that the settings do not list are read together only if each has its own units or time.

    Others may be views of the same losses, such as gross and net.
    """
    chosen = [f for f in book.of(section) if f.part.choice and not f.found.is_stated("sheet", "table")]
    if len(chosen) < 2 or section not in _ROWS:
        return
    cell = "unit" if section == "scenarios" else "unit, year"
    query = f"SELECT DISTINCT list(DISTINCT file ORDER BY file) FROM {_ROWS[section][0]}"
    for numbers in book.one_column(f"{query} WHERE {in_files(chosen)} GROUP BY {cell} ORDER BY ALL"):
        first, *others = (book.files[number] for number in numbers)
        names = [file.part.own_name for file in (first, *others) if file.part.label == first.part.label]
        are_dated = section != "scenarios" and len({_OF_A_TIME.sub("", name) for name in names}) == 1
        if len(names) > 1 and not are_dated and first.settings.model_dump().get("rows") != "valuations":
            noun = first.part.choice[0] if first.part.choice else "path"
            problem = f"{first.part.label} has several {noun}s that could hold the {section}."
            remedy = f"Set {first.entry}.{noun} to one of: {listed(names)}. To read several, give a list."
            book.stop(Code.OVERLAPPING_FILES, f"{problem} {remedy}", f"{first.entry}.{noun}")
            return


def leave_out_total_units(book: BookFiles, section: str) -> None:
    """Leaves out a unit that is the sum of the others in each year, period or cell, whatever it is called.

    Units in fixed proportions may add up by chance, so one of those must also say that it is a total.
    """
    if not book.of(section) or len(book.names.all) < 3:
        return
    is_totals = section == "totals"
    table, amount, time, _ = _ROWS.get(section) or ("total_rows", "amount", "figure, start, age", {})
    # Totals are rounded. In a list, equal premiums add up alike by chance, but a total has one row a year.
    slack = "least(0.5 * units, 0.02 * abs(own)) + 1e-3 * abs(own)" if is_totals else "1e-4 * abs(own)"
    is_sum = {"totals": "count(*) > 2", "scenarios": "true"}.get(section, "max(count) = 1")
    for unit, is_uneven, first in book.all_rows(
        f"""SELECT unit, max(smallest / nullif(own, 0)) - min(smallest / nullif(own, 0)) > 1e-3, min(file)
            FROM (
                SELECT unit, min(file) AS file, count(*) AS count, sum({amount}) AS own,
                    sum(own) OVER alike AS whole, count(*) OVER alike AS units,
                    min(own) OVER alike AS smallest
                FROM {_TOTAL_FIGURES if is_totals else table}
                GROUP BY unit, {time} WINDOW alike AS (PARTITION BY {time}))
            GROUP BY unit HAVING max(units) > 2 AND max(abs(own)) > 0 AND {is_sum}
                AND bool_and(abs(whole - 2 * own) <= {slack})
            ORDER BY unit LIMIT {"NULL" if is_totals else 1}"""
    ):
        name = f"{unit} {book.files[first].part.own_name}" if is_totals else unit
        if not unit or book.names.is_vouched_for(unit) or not (is_uneven or _OF_A_TOTAL.search(name)):
            continue
        own = f"{table} WHERE unit = {literal(unit)}"
        for file, count in book.count_rows(own).items():
            file.left_out(count)
            subject = f'"{shortened(unit)}"' if file.has("unit") else "it"
            remedy = f"If it is a unit, give it its name in {file.entry}.units."
            file.note(f"{subject} is the sum of the other units, and is left out. {remedy}")
        book.con.execute(f"DELETE FROM {own}")
    for file in book.of(section) if is_totals else ():
        is_open = not (file.has("unit") or file.found.is_stated("unit")) and file.part.choice
        if is_open and is_total(file.part.own_name) and book.first(table, f"file = {file.number}"):
            remedy = f"Leave it out of {file.entry}.sheet, or give it an entry with a `unit` if it is one."
            file.stop(Code.TOTALS_ROW, f"it is no sum of the others, as its name says. {remedy}", "unit")


def check_similar_units(book: BookFiles) -> None:
    """Names that differ only by accents, punctuation or the word "total" are likely one unit."""
    groups = defaultdict(list)
    for name in sorted(book.names.all, key=len):
        if (key := header_key(without_accents(re.sub(TOTAL_LABEL, "", name)))) and not key.isdigit():
            groups[key].append(name)
    for names in (names for names in groups.values() if len(names) > 1):
        found = []
        for section in filter(book.of, SECTIONS):
            table, amount, *_ = _ROWS.get(section) or ("total_rows", "coalesce(incurred, paid)")
            found += book.all_rows(
                f"""SELECT unit, sum(abs({amount})) / nullif((SELECT sum(abs({amount})) FROM {table}), 0),
                    min(file) FROM {table} WHERE unit IN ({", ".join(map(literal, names))}) GROUP BY unit"""
            )
        parts = {unit: max(part or 0 for own, part, _ in found if own == unit) for unit, *_ in found}
        if len(parts) < 2 or all(map(book.names.is_vouched_for, parts)):
            continue
        *_, smaller, larger = sorted(parts, key=parts.__getitem__)
        file = book.files[min(number for unit, _, number in found if unit == smaller)]
        message = (
            f'"{smaller}" and "{larger}" are read as two units. If they are one, join them in '
            f"{file.entry}.units. If they are two, give each its own name there. Remove the rows of a "
            "subtotal."
        )
        if parts[smaller] > MATERIAL:
            file.stop(Code.SIMILAR_UNITS, message, "units")
        else:
            file.note(message)

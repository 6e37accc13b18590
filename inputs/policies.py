"""A list of policies: how it is recognised, how its rows are read, and how they become contract-years."""

from itertools import product

import numpy as np

from ..text.codes import Code
from ..text.errors import InputError
from ..text.words import counted, listed
from . import columns as roles
from .book import MATERIAL, BookFiles, in_files
from .columns import Sum, claims_in, go_together, premium_in
from .database import Connection, one_row
from .dates import read_days, read_years
from .entries import Entry
from .headers import COVER, scale_in
from .numbers import exact_sum, without_residue
from .rows import FILE_STEP, Rows, find_columns, missing_column
from .staging import Shape, stage_list
from .tables import Column, Floats, Table, count_of, groups_of, quoted, share
from .units import find_unit

MAX_EXPOSURE = 10
MAX_POOLED_CLAIMS = 100_000_000
# In days: a little under half a year.
_SHORT_TERM = 170
_KEYS = ("policy", "year", "date", "start", "unit")
_FIGURES = ("premium", "exposure", "contracts", "amount", "claims")
_IN_A_YEAR = {None: 1, "years": 1, "months": 12, "days": 365}
# Policies that are in force for less than this part of a year, year after year, are counted by their time.
_MOST_OF_A_YEAR = 0.9
# The slope of log premium on log exposure is 1 for earned premiums, and 0 for annual ones.
_FLAT, _STANDARD_ERRORS, _FEWEST_ROWS = 0.25, 5, 20
# Below this exposure, minimum premiums flatten the slope.
_SHORTEST = 0.1
# A refund of this much of the premium for the rest of the term ends the policy.
_CANCELLING = 0.8
_IN_TURN = "ORDER BY start_date, position"
_EARLIER = f"{_IN_TURN} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"


def years_between(first: str, last: str) -> str:
    """The SQL of the time from one day to the end of another. A year that has a leap day is still one."""
    whole = f"date_sub('year', {first}, {last} + 1)"
    anniversary = f"({first} + to_years({whole}::INTEGER))::DATE"
    year = f"(({anniversary} + INTERVAL 1 YEAR)::DATE - {anniversary})"
    return f"({whole} + ({last} + 1 - {anniversary}) / {year})"


def year_from(start: str) -> str:
    """The SQL of the last day of a term of one year."""
    return f"(({start} + INTERVAL 1 YEAR)::DATE - 1)"


# Recognising


def recognise_policies(entry: Entry, has_claims: bool) -> None:
    """`has_claims` says that a list of claims is read too, so that the rows' own claims are not."""
    entry.shape = "one row a policy and year"
    entry.find("policy", roles.POLICY)
    find_unit(entry)
    _take_time(entry)
    if "premium" not in entry.columns:
        entry.take("premium", premium_in(entry.table) or entry.standard("premium"))
    taken = list(filter(entry.uses, entry.table.columns))
    plain = "premium" not in entry.columns and roles.losses_in(entry.table, taken)
    if plain and roles.may_be_premium(entry.table, plain):
        entry.take("premium", Sum(plain.added))
        entry.assume(f"check that {quoted(*plain.added)} is the premium: no header says so.")
    _take_volume(entry)
    if entry.is_stated("columns.amount") or not has_claims:
        _take_claims(entry)
    if (policy := entry.column("policy")) and not entry.is_stated("rows") and not entry.headers("contracts"):
        _settle_rows(entry, policy)
    if entry.keys.get("rows") == "transactions":
        entry.shape = "a row for each transaction on a policy"
    premium, scale = entry.sum("premium"), entry.stated.scale
    if premium and not premium.says("earned") and scale in (None, scale_in(premium.added[0].header)):
        if premium.says("monthly"):
            entry.set("premium_for", "month", f"{quoted(*premium.added)} is for a month, by its header.")
        elif premium.says("annual") and entry.headers("exposure", "end"):
            entry.set("premium_for", "year", f"{quoted(*premium.added)} is for a whole year, by its header.")


def term_of(table: Table) -> tuple[Column, Column] | None:
    """The start and end of each term: of several dates, such as the first contract's, the nearest two."""
    renewals = [c for c in table.columns if c.meaning.has("renewal") and not c.is_empty and c.is_date]
    pairs = []
    for start, end in product([*roles.START.all(table), *renewals], [*roles.END.all(table), *renewals]):
        days = end.days - start.days
        days = days[~np.isnan(days)]
        length = float(np.median(days)) if len(days) else 365
        if start is not end and length > 0 and start.is_full and (end.is_full or share(end.filled) > 0.5):
            pairs.append((not end.is_full, length, len(pairs), start, end))
    return min(pairs)[3:] if pairs else None


def _take_time(entry: Entry) -> None:
    """A term tells more than a year: it gives the exposure, and the claims that belong to it."""
    start, end = term_of(entry.table) or (entry.free(roles.START), None)
    if entry.is_stated("columns.start", "columns.date", "columns.end"):
        if entry.column("start", "date") is start or entry.headers("end"):
            entry.take("end", end)
            entry.take("start", None if entry.headers("date") else start)
        if entry.headers("start", "date"):
            entry.shape = "one row a policy's term" if entry.headers("end") else entry.shape
            entry.take("year", entry.standard("year") if entry.headers("start") else None)
            return
        start = end = None
    year = entry.column("year")
    if "year" not in entry.columns and "year" not in entry.keys:
        year = entry.free(roles.YEAR, roles.UNDERWRITING_YEAR, roles.ACCIDENT_YEAR) or entry.standard("year")
    # A term that stands again under each of its years, or that has run for years, does not date the row.
    years = entry.keys.get("year", year and year.years)
    if start and years is not None and share(start.years == years) < 0.95:
        start = end = None
    if start and (end or start is entry.standard("start")) and not entry.is_stated("columns.end"):
        entry.take("start", start)
        entry.take("end", end or entry.standard("end"))
        entry.take("year", entry.standard("year"))
        entry.shape = "one row a policy's term"
    elif year:
        entry.take("year", year)
        entry.take("date", start or entry.standard("date"))
    else:
        entry.take("date", start or entry.free(roles.DATE) or entry.standard("date"))


def _take_volume(entry: Entry) -> None:
    has_numbers = bool(entry.headers("policy"))
    contracts = entry.free(roles.CONTRACTS) or entry.standard("contracts")
    if contracts is None and not has_numbers and not claims_in(entry.table)[0]:
        contracts = next((c for c in roles.BARE_COUNT.all(entry.table) if c.meaning.ideas == {"count"}), None)
    is_vague = contracts and contracts.meaning.ideas == {"insured"} and (has_numbers or contracts.is_flag)
    # Beside policy numbers, a count may be of the policies that the customer holds.
    if contracts and not is_vague and (not has_numbers or contracts is entry.standard("contracts")):
        entry.take("contracts", contracts)
    contracts = entry.column("contracts")
    is_stated = entry.is_stated("columns.exposure")
    exposure = entry.find("exposure", roles.EXPOSURE)
    if exposure and len(exposure.known) and not entry.is_stated("exposure_in"):
        known, longest = exposure.known, exposure.known.max()
        is_of_groups = contracts and longest > MAX_EXPOSURE and known.sum() < 2 * contracts.amounts.sum()
        # The part of the rows that have the longest time, if that is a year in days or in months.
        whole = 0 if is_of_groups else share(known >= (364 if longest > 12 else 12))
        if exposure.meaning.has("days") or (364 <= longest <= 366 and whole > 0.1):
            entry.set("exposure_in", "days")
        elif exposure.meaning.has("months") or (longest == 12 and whole > 0.1):
            entry.set("exposure_in", "months")
        elif longest > MAX_EXPOSURE and not is_of_groups and not is_stated:
            _take_large_exposure(entry, exposure)
    if entry.headers("contracts"):
        entry.shape = "rows that stand for several policies"
    if entry.keys.get("exposure_in", "years") != "years":
        entry.facts.append(f"exposure in {entry.keys['exposure_in']}")


def _take_large_exposure(entry: Entry, exposure: Column) -> None:
    """It may be a sum insured, or the years of many contracts. Anything else is refused at its row."""
    said = f"{quoted(exposure)} runs up to {exposure.known.max():,.0f}"
    if np.median(exposure.known) > (1e4 if not entry.headers("policy", "contracts") else 400):
        entry.ignore("exposure")
        entry.assume(f"{said}, so it is no time in force, and is not used.")
    elif not entry.headers("policy") and "contracts" not in entry.columns:
        entry.ignore("exposure")
        entry.take("contracts", exposure)
        entry.assume(f"{said}. Check that it counts the contract-years of each row.")


def _take_claims(entry: Entry) -> None:
    counts, losses = claims_in(entry.table, list(filter(entry.uses, entry.table.columns)))
    # By itself, a column headed Amount may as well be the sum insured.
    is_vague = losses and not losses.says("claim loss incurred paid severity") and not counts
    if not (is_vague and losses and share(losses.values == 0) < 0.5):
        entry.take("amount", losses)
    if not (losses := entry.sum("amount")):
        return
    entry.shape += ", with the claims"
    if counts and go_together(Sum(counts), losses):
        entry.take("claims", Sum(counts))
    entry.find("claims")
    if not (count := entry.sum("claims")):
        entry.facts.append("each row with an amount is one claim")
        return
    name, slope = quoted(*losses.added), _steepest_slope(count.values, losses.values)
    problem = f"{name} may be the average of a row's claims: it does not grow with their count."
    if slope < 0.5 and not entry.is_stated("amounts"):
        remedy = f'Set {entry.key}.amounts = "average", or "total" if it is their sum.'
        entry.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy}", "amounts", "average")
    elif slope < 0.9:
        remedy = f'It is read as their total, unless {entry.key}.amounts = "average".'
        entry.assume(f"{problem} {remedy}", "amounts")


def _steepest_slope(counts: Floats, amounts: Floats) -> float:
    """Of log amount on log count, as far as the rows allow. Totals have at least 1, and averages 0."""
    rows = (counts > 0) & (amounts > 0)
    x, y = np.log(counts[rows]), np.log(amounts[rows])
    if len(x) < 10 or x.var() < 1e-9:
        return np.inf
    return float(np.cov(x, y, bias=True)[0, 1] / x.var() + 2 * np.sqrt(y.var() / x.var() / len(x)))


def _settle_rows(entry: Entry, policy: Column) -> None:
    """Endorsements show as several rows of a policy in one year, which together would last over a year."""
    table = entry.table.by(policy)
    found = {role: table.own(column)[0] for role in entry.columns if (column := entry.column(role))}
    groups, is_repeated = _repeated(table, found, entry.keys.get("exposure_in"))
    if not (count := int(is_repeated.sum())):
        return
    sampled = "" if table.key is None else " in a sample"
    said = f"{count:,} of {len(is_repeated):,} policy-years{sampled} have several rows"
    has_refunds = "premium" in found and (found["premium"].amounts[is_repeated[groups]] < 0).any()
    are_copies = count_of(*table.columns) < table.size - count / 2
    if not are_copies and (has_refunds or roles.TRANSACTION.first(table)):
        entry.set("rows", "transactions", f"{said}. Their premiums add up, and each policy counts once.")
    elif count > 1 and share(is_repeated) > MATERIAL:
        example = found["policy"].cells[int(is_repeated[groups].argmax())]
        entry.stop(
            Code.REPEATED_ROWS,
            f"{said}, such as {listed([example])}{', mostly alike in every column' if are_copies else ''}. "
            f'Set {entry.key}.rows = "transactions" if they are endorsements or parts of one contract, or '
            '"policies" if each is a contract. Remove any copies.',
            "rows",
            "transactions",
        )
    else:
        entry.assume(f"{said}, and each row counts as a contract. Remove any copies.")


def _repeated(table: Table, found: dict[str, Column], exposure_in: str | None) -> tuple[np.ndarray, ...]:
    """Each row's policy-year, and whether the rows of each policy-year overlap in time."""
    start, end = found.get("start"), found.get("end")
    when = found.get("year") or start or found.get("date")
    years = np.nan_to_num(when.years).astype(int) if when else 0
    keys = [column for column in (found["policy"], found.get("unit")) if column]
    groups = np.unique(groups_of(*keys) * 10_000 + years, return_inverse=True)[1]
    time = np.ones(table.size)
    if exposure := found.get("exposure"):
        time = np.abs(exposure.amounts) / _IN_A_YEAR[exposure_in]
    elif start and end:
        time = np.nan_to_num(end.days - start.days, nan=365) / 365
    is_repeated = (np.bincount(groups, time * keys[0].filled) > 1.02) & (np.bincount(groups) > 1)
    if start and end and is_repeated.any():
        # Terms in turn may begin in one year, and together outlast it.
        rows = np.lexsort((np.nan_to_num(start.days), groups))
        overlaps = (groups[rows][1:] == groups[rows][:-1]) & ~(start.days[rows][1:] >= end.days[rows][:-1])
        is_repeated &= np.bincount(groups[rows][1:], overlaps, len(is_repeated)) > 0
    return groups, is_repeated


# Selecting


def select_policies(rows: Rows, book: BookFiles) -> None:
    """Adds a file's rows to `policy_rows`."""
    _settle_columns(rows, book)
    is_beside = rows.has("premium") and book.is_side_by_side(rows.found, "premium")
    summed = next(filter(rows.has, (*_FIGURES, *_KEYS)))
    keys = [key for key in _KEYS if key != summed]
    shape = Shape(keys, summed, (*_FIGURES, *COVER), is_beside or summed in (*_FIGURES[1:], "policy"))
    staged, figure = stage_list(rows, shape, money=("premium", "amount", *COVER))
    if rows.has("premium"):
        figure["premium"] = f"coalesce({figure['premium']}, 0)"
    if rows.settings.amounts == "average":
        figure["amount"] = f"({figure['amount']} * greatest({figure['claims']}, 1))"
    figure["exposure"] = _exposure(rows, figure)
    claims, contracts, is_transactions = figure["claims"], figure["contracts"], _is_transactions(rows)
    is_wrong = f"{claims} <> round({claims}) OR ({claims} < 0 AND NOT {is_transactions})"
    rows.refuse(is_wrong, "claims", "is not a count of claims. Give a whole number")
    if not is_transactions:
        rows.refuse(f"NOT coalesce({contracts} >= 0, false)", "contracts", "is not a count. Give one")
        is_refund = f"{figure['premium']} < 0"
        rows.warn_of(is_refund, Code.NEGATIVE_AMOUNT, "a negative premium", "They are kept, as refunds")

    days, joins = read_days(rows, {"start": True, "end_date": True, "date": False, "other_date": False})
    year, year_join = read_years(rows, f"year({days['start']})")
    unit, unit_join = book.names.read(rows)
    start, end = days["start"], _last_day(rows, days["start"], days["end_date"], joins)
    term = f"coalesce({contracts}, 1) * {years_between(start, end) if rows.has('end_date') else 1}"
    if rows.has("exposure") and not (rows.has("end_date", "contracts") or is_transactions):
        term = "NULL"  # The other rows tell what an empty cell stands for.
    kept = f"({figure['premium']} <> 0 OR coalesce({figure['amount']}, 0) <> 0)" if is_beside else "true"
    rows.con.execute(
        f"""INSERT INTO policy_rows
            SELECT {rows.identity}, {rows.identifier("policy")}, {year}, {unit}, {figure["premium"]},
                coalesce({figure["exposure"]}, {term}), {contracts}, {start}, {end},
                coalesce({days["date"]}, {days["other_date"]}),
                {claims}, {figure["amount"]}, {figure["deductible"]}, {figure["claim_limit"]}
            FROM cells {year_join} {unit_join} {joins} WHERE {kept}"""
    )
    staged.reconcile(kept)


def _is_transactions(rows: Rows) -> bool:
    return rows.settings.rows == "transactions"


def _settle_columns(rows: Rows, book: BookFiles) -> None:
    find_columns(rows, {"unit": ""})  # Beside a stated unit, its column still gives totals away.
    columns = rows.columns
    if "end" in columns:
        columns["end_date"] = columns.pop("end")
        if not rows.has("start", "date"):
            raise missing_column(rows, "start", "An end needs a start.")
        columns.setdefault("start", columns.get("date", 0))
    if "start" in columns:
        columns.pop("date", None)
    rows.settle_year()
    if rows.has("claims") and not rows.has("amount"):
        if not book.data.claims:
            raise missing_column(rows, "amount", "A count of claims needs their total.")
        for part in rows.parts("claims"):
            del columns[part]
    if not rows.has(*_FIGURES, *_KEYS):
        raise missing_column(rows, "premium")
    if _is_transactions(rows) and "policy" not in columns:
        raise missing_column(rows, "policy", "Transactions are added up by their policy.")


def _exposure(rows: Rows, figure: dict[str, str]) -> str:
    """In contract-years, for the whole row. NULL where the file does not state it."""
    exposure = f"({figure['exposure']} / {_IN_A_YEAR[rows.settings.exposure_in]})"
    contracts = f"coalesce({figure['contracts']}, 1)"
    if rows.has("contracts") and rows.select(f"max({exposure}) <= 1.01 AND avg({contracts}) >= 3")[0]:
        exposure = f"({exposure} * {contracts})"  # It is that of each of the row's contracts.
    least = -MAX_EXPOSURE if _is_transactions(rows) else 0
    rows.refuse(
        f"{exposure} NOT BETWEEN {least} AND {MAX_EXPOSURE} * greatest({contracts}, 1)",
        "exposure",
        "is not the part of a year that a contract was in force, such as 0.5. For days or months, set "
        f"{rows.entry}.exposure_in. For the years of many contracts, name it in "
        f"{rows.entry}.columns.contracts. If the column means something else, set "
        f'{rows.entry}.columns.exposure = ""',
    )
    return exposure


def _last_day(rows: Rows, start: str, end: str, joins: str) -> str:
    """A file ends its terms on their last day, or on the day after. Without an end, a term is one year."""
    if "end_date" not in rows.columns:
        return year_from(start)
    is_day_after, count, reversals, reversed_at, long_at = one_row(
        rows.con,
        f"""SELECT count_if(day({end}) = day({start}) AND {end} > {start})
                    > count_if(day({end} + 1) = day({start})),
                count(*), count(*) FILTER ({end} < {start} - 1), min(record) FILTER ({end} < {start} - 1),
                min(record) FILTER ({end} > {start} + {MAX_EXPOSURE * 366})
            FROM cells {joins}""",
    )
    if reversals > MATERIAL * count:
        problem = f"is before the start. Correct it, or check {rows.entry}.date_order"
        raise rows.error(reversed_at, "end_date", problem)
    if reversals:
        where = rows.first_of(reversals, reversed_at)
        rows.note(f"{counted(reversals, 'term')} ended before the start ({where}), and had no time in force.")
    if long_at:
        problem = f"the term is longer than the limit of {MAX_EXPOSURE} years."
        remedy = "Give a row for each year of the policy."
        raise InputError(f"{rows.label}, {rows.part.place(long_at)}: {problem} {remedy}")
    return f"greatest(coalesce({end} - {int(bool(is_day_after))}, {year_from(start)}), {start} - 1)"


# Combining


def combine_policies(book: BookFiles) -> None:
    """Leaves one row a policy and year or term, with its time in force and the premium for that time."""
    book.add_up("policy_rows", "premium", book.of("policies"))
    if files := list(filter(_is_transactions, book.of("policies"))):
        _add_up_transactions(book.con, files)
    for entry in book.entries_of("policies"):
        own = book.in_entries(entry)
        is_timed = entry.headers("exposure", "end") and not entry.headers("contracts")
        if is_timed and entry.headers("premium") and "premium_for" not in entry.keys:
            _find_annual_premiums(book, entry)
        period = entry.keys.get("premium_for", "exposure")
        if entry.headers("exposure"):
            _fill_exposures(book.con, own, has_premium=period == "exposure")
        if period != "exposure":
            times = f"{12 if period == 'month' else 1} * exposure / nullif(coalesce(contracts, 1), 0)"
            book.con.execute(f"UPDATE policy_rows SET premium = premium * coalesce({times}, 0) WHERE {own}")
            entry.facts.append(f"a premium is for a {period}, and counts for the time in force")


def _add_up_transactions(con: Connection, files: list[Rows]) -> None:
    """Adds up new business, endorsements and cancellations: by year, or by term where they have a start."""
    chosen = f"{in_files(files)} AND policy IS NOT NULL"
    has = {role: in_files(f for f in files if f.has(role)) for role in ("end_date", "exposure", "year")}
    _find_terms(con, chosen, has)
    con.execute(f"DELETE FROM policy_rows WHERE {chosen}")
    # An endorsement may repeat the policy's exposure and count, or state the change in them.
    con.execute(
        f"""INSERT INTO policy_rows BY NAME
            SELECT * EXCLUDE (stated, is_void, has_end), greatest(0, CASE
                WHEN is_void THEN 0
                WHEN stated IS NOT NULL THEN stated
                WHEN has_end THEN coalesce(contracts, 1) * {years_between("start_date", "end_date")}
                ELSE coalesce(contracts, 1) END) AS exposure
            FROM (
                SELECT policy, unit, min(file) AS file, min(position) AS position, min(year) AS year,
                    min(start_date) AS start_date, min(dated) AS dated, bool_or({has["end_date"]}) AS has_end,
                    if(has_end, arg_max(last_day, (start_date, position)), min(end_date)) AS end_date,
                    {without_residue(exact_sum("premium"), "max(abs(premium))")} AS premium,
                    min(premium) < 0 AND {exact_sum("premium")} <= 0 AS is_void,
                    sum(claims) AS claims, {exact_sum("amount")} AS amount,
                    arg_max(deductible, (start_date, position)) AS deductible,
                    arg_max(claim_limit, (start_date, position)) AS claim_limit,
                    CASE WHEN count(contracts) > 0
                        THEN greatest(least({exact_sum("contracts")}, max(contracts)), 0) END AS contracts,
                    CASE WHEN bool_or({has["exposure"]})
                        THEN least({exact_sum("exposure")}, greatest(max(exposure), 1)) END AS stated
                FROM transactions GROUP BY policy, unit, term);
        DROP TABLE transactions"""
    )


def _find_terms(con: Connection, chosen: str, has: dict[str, str]) -> None:
    """Fills `transactions`, with each row's `term` and the `last_day` that it leaves that term.

    A row that starts within an earlier one's term changes it. Without ends, terms begin on anniversaries.
    """
    con.execute(
        f"""CREATE TEMP TABLE transactions AS
            WITH marked AS (
                SELECT *, premium / greatest(end_date - start_date + 1, 1) AS daily,
                    coalesce(start_date > max(end_date) OVER (own {_EARLIER}), true) AS is_new,
                    date_sub('year', min(start_date) OVER own, start_date) AS anniversaries
                FROM policy_rows WHERE {chosen} WINDOW own AS (PARTITION BY policy, unit)),
            numbered AS (
                SELECT *, CASE
                    WHEN {has["end_date"]} THEN -count_if(is_new) OVER (PARTITION BY policy, unit {_IN_TURN})
                    WHEN {has["year"]} THEN year
                    ELSE coalesce(anniversaries, year) END AS term
                FROM marked)
            SELECT *, if(
                    daily < 0 AND -daily >= {_CANCELLING} * sum(daily) OVER (own {_EARLIER})
                        AND start_date > min(start_date) OVER own,
                    start_date - 1, end_date) AS last_day
            FROM numbered WINDOW own AS (PARTITION BY policy, unit, term)"""
    )


def _find_annual_premiums(book: BookFiles, entry: Entry) -> None:
    """A premium that does not fall with the exposure is for a whole year.

    The regression is within each year, since rates change. Where few terms are a year, as in travel, a flat
    premium is the price of a short term.
    """
    flat, earned = book.one_row(
        f"""WITH years AS (
                SELECT unit, count(*) AS count, count_if(abs(x) < 0.02) AS whole,
                    regr_sxx(y, x) AS xx, regr_sxy(y, x) AS xy, regr_syy(y, x) AS yy
                FROM (SELECT unit, year, ln(exposure) AS x, ln(premium) AS y FROM policy_rows
                    WHERE {book.in_entries(entry)} AND exposure >= {_SHORTEST} AND premium > 0)
                GROUP BY unit, year),
            units AS (
                SELECT unit, sum(count) AS n, n - count(*) - 1 AS freedom, sum(xy) / sum(xx) AS slope,
                    {_STANDARD_ERRORS} ** 2 * (sum(yy) - slope * sum(xy)) / (freedom * sum(xx)) AS noise
                FROM years GROUP BY unit
                HAVING freedom >= {_FEWEST_ROWS} AND sum(xx) > n * 0.02 ** 2 AND sum(whole) > 0.1 * n)
            SELECT list(unit ORDER BY unit) FILTER (slope < {_FLAT} AND (1 - slope) ** 2 > noise),
                list(unit ORDER BY unit) FILTER (slope > 1 - {_FLAT} AND slope ** 2 > noise) FROM units"""
    )
    if flat and earned:
        entry.stop(
            Code.COLUMN_UNCLEAR,
            f"the premium falls with the time in force in {listed(earned, 5)}, but not in "
            f'{listed(flat, 5)}. Set {entry.key}.premium_for = "exposure" if it is for that time, or "year" '
            "if for a whole year. If they differ, give each an entry of its own, with `only`.",
            "premium_for",
            "exposure",
        )
    elif flat:
        why = "The premium is for a whole year: it does not fall with the exposure."
        entry.set("premium_for", "year", why)


def _fill_exposures(con: Connection, own: str, has_premium: bool) -> None:
    """An empty exposure is what such rows' premiums pay for, or else the unit's mean.

    Where no row states a whole year, it is the whole years that were left empty.
    """
    con.execute(
        f"""UPDATE policy_rows SET exposure = if(longest >= 0.99, round(least(greatest(usual, 0), 1), 9), 1)
            FROM (
                SELECT unit, max(exposure) AS longest, avg(premium) FILTER (exposure IS NULL) * fsum(exposure)
                        / nullif(fsum(premium) FILTER (exposure IS NOT NULL), 0) AS by_premium,
                    coalesce(if({has_premium}, by_premium, NULL), avg(exposure)) AS usual
                FROM policy_rows WHERE {own} GROUP BY unit HAVING count(exposure) < count(*)) AS units
            WHERE {own} AND exposure IS NULL AND policy_rows.unit = units.unit"""
    )


def split_long_terms(book: BookFiles) -> None:
    """Gives a contract of several years a row in each, up to the book's last year, which takes the rest.

    Claims that are known only by their year may be of the year in which the term began, so they rule it out.
    """
    is_long = f"end_date > start_date + {365 + 183} AND amount IS NULL"
    if not (file := book.first("policy_rows", is_long)) or book.first("claim_rows", "loss_date IS NULL"):
        return
    day = f"DATE '{book.valuation_date or '9999-01-01'}'"
    book.con.execute(
        f"""CREATE TEMP TABLE pieces AS
            WITH long AS (
                SELECT *, {years_between("start_date", "end_date")} AS years,
                    greatest(1, least(round(years), (SELECT max(year) FROM policy_rows) - year + 1,
                        date_sub('year', start_date, {day}) + 1))::INTEGER AS n
                FROM policy_rows WHERE {is_long}),
            cut AS (
                SELECT *, (start_date + to_years(step))::DATE AS first_day,
                    if(step + 1 = n, end_date, (start_date + to_years(step + 1))::DATE - 1) AS last_day,
                    {years_between("first_day", "last_day")} / years AS part
                FROM (SELECT *, unnest(range(n))::INTEGER AS step FROM long))
            SELECT * EXCLUDE (years, n, step, first_day, last_day, part) REPLACE (
                year + step AS year, first_day AS start_date, last_day AS end_date,
                premium * part AS premium, exposure * part AS exposure) FROM cut;
        DELETE FROM policy_rows WHERE {is_long};
        INSERT INTO policy_rows BY NAME FROM pieces"""
    )
    file.found.facts.append("a term of several years counts in each")


def list_pooled_claims(book: BookFiles) -> None:
    """Turns each policy row's count and total into as many claims, each with its share."""
    has_claims = "amount <> 0 OR claims > 0"
    if not (file := book.first("policy_rows", has_claims)):
        return
    (count,) = book.one_row(f"SELECT sum(greatest(claims, 1)) FROM policy_rows WHERE {has_claims}")
    if count > MAX_POOLED_CLAIMS:
        problem = f"{file.label} counts {count:,.0f} claims; the limit is {MAX_POOLED_CLAIMS:,}."
        raise InputError(f"{problem} Check {file.entry}.columns.claims.")
    query = "SELECT unit FROM policy_rows SEMI JOIN claim_rows USING (unit) WHERE amount <> 0 LIMIT 1"
    if twice := book.one_column(query):
        problem = f"{twice[0]} has claims both in {file.label} and under [data.claims]"
        remedy = f"Remove `amount` and `claims` from {file.entry}.columns, or the claims' entry."
        raise InputError(f"{problem}, which would count them twice. {remedy}")
    book.con.execute(
        f"""UPDATE policy_rows SET policy = 'row ' || (position % {FILE_STEP})
                || if(file > 0, ' of file ' || (file + 1), '')
            WHERE policy IS NULL AND ({has_claims});
        INSERT INTO claim_rows BY NAME
            SELECT file, position, policy, year, unit, coalesce(amount, 0) / pooled AS amount, true AS is_net,
                false AS is_dated, pooled
            FROM (SELECT *, unnest(range(pooled)) FROM (
                SELECT *, if(amount < 0, 1, greatest(claims, 1))::INTEGER AS pooled FROM policy_rows
                    WHERE {has_claims}))"""
    )


def count_in_years(book: BookFiles) -> None:
    """Counts a row for its time in force, where a count of rows would overstate a year's business.

    So it is with short terms, as in travel; where exposures are all that a file says of time; and where
    policies are in force for well under a year in every year. A last year may be short because it has not
    ended, so its longest exposure is taken for a whole one.
    """
    if not (file := book.first("policy_rows", "contracts IS NULL AND exposure <> 1")):
        return
    undated = (file for file in book.of("policies") if not file.has("year", "date", "start"))
    timeless = in_files(file for file in undated if file.has("exposure") and file.settings.year is None)
    (changed,) = book.one_row(
        f"""UPDATE policy_rows SET contracts = if({timeless}, exposure,
            {years_between("start_date", "end_date")})
            WHERE contracts IS NULL AND ({timeless} OR end_date IS NOT NULL AND unit IN (
                SELECT unit FROM policy_rows WHERE end_date IS NOT NULL
                GROUP BY unit HAVING median(end_date - start_date) < {_SHORT_TERM}))"""
    )
    is_whole_year = "true" if book.valuation_date is None else f"year < {book.valuation_date.year}"
    (short,) = book.one_row(
        f"""WITH years AS (
                SELECT unit, year, avg(least(time, 1)) AS mean, least(max(time), 1) AS longest
                FROM (SELECT unit, year, sum(exposure) AS time FROM policy_rows WHERE contracts IS NULL
                    GROUP BY unit, year, policy, if(policy IS NULL, position, 0) HAVING time > 0)
                GROUP BY unit, year),
            parts AS (
                SELECT unit, year, longest / max(longest) OVER own AS part,
                    year = max(year) OVER own AS is_last
                FROM years WINDOW own AS (PARTITION BY unit)
                QUALIFY max(mean) OVER own < {_MOST_OF_A_YEAR} AND (count(*) OVER own > 1 OR {is_whole_year}))
            UPDATE policy_rows SET contracts = exposure / if(is_last AND part < 0.95, part, 1) FROM parts
            WHERE contracts IS NULL AND policy_rows.unit = parts.unit AND policy_rows.year = parts.year
                AND exposure <= 1.01"""
    )
    if changed or short:
        file.found.facts.append("contracts are counted in years of exposure")

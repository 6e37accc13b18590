"""Ties claims to policies: by their numbers, units, years and terms. Says what is left without a tie."""

from itertools import combinations, product

from ..text.codes import Code
from ..text.names import header_key, nearest
from ..text.toml import key as toml_key
from ..text.words import counted, listed, shortened
from . import columns as roles
from .book import LIST_YEARS, MATERIAL, BookFiles
from .database import literal, lookup_table
from .deductibles import find_cover_of_policies
from .entries import Entry
from .policies import year_from
from .tables import Column, quoted

# The year of a book that has none.
ONLY_YEAR = 1
_FEWEST_KEYS = 20
_NEARLY_ALL = 0.9
# So few claims are dirt, unless they are a large share of the losses. So are orphans up to their share.
_FEW, _LARGE, _ORPHANS = 10, 0.05, 0.02
# Terms that run over from the year before have three quarters of their claims in the first half year.
_EARLY = 0.65
_NOTABLE_CORRELATION = 0.05
_LEAVE_OUT = 'fit.unmatched_claims = "leave_out"'


# Recognising


def fit_together(policies: list[Entry], claims: list[Entry]) -> None:
    """Finds the columns by which the two tables meet."""
    for ours, theirs in product(policies, claims):
        _find_policy_numbers(ours, theirs)
        _align_years(ours, theirs)
    for entry in policies:
        find_cover_of_policies(entry, claims)
        counts = [] if entry.headers("amount") or len(policies) > 1 else roles.claim_counts(entry.table)
        if counts and not any(e.has_history or "only" in e.keys for e in (entry, *claims)):
            stated, found = entry.table.total(counts), sum(other.table.count for other in claims)
            if abs(stated - found) > 0.02 * stated + 2:
                problem = f"counts {stated:,.0f} claims, but the list of claims has {found:,}."
                remedy = "The list is used. Check that it lacks none that cost money."
                entry.assume(f"{quoted(counts[0])} {problem} {remedy}", "columns.claims")


def _find_policy_numbers(policies: Entry, claims: Entry) -> None:
    """Where a header does not say which is the policy number, the values that both files share do."""

    def candidates(entry: Entry) -> list[Column]:
        if "policy" in entry.columns:
            return list(filter(None, [entry.column("policy")]))
        free = (c for c in entry.table.columns if c.meaning.ideas <= {"id", "number", "code", "policy"})
        keys = (c for c in free if not entry.uses(c) and len(c.texts) > entry.table.size / 20)
        return [column for column in keys if column.is_whole or not column.is_number]

    if "policy" in policies.columns and "policy" in claims.columns:
        return
    for our, their in product(candidates(policies), candidates(claims)):
        # Serial numbers lie within each other by chance.
        is_said = header_key(our.header) == header_key(their.header) or not our.is_number
        is_key = our.meaning.has("id number policy") or not our.is_number
        if is_said and is_key and len(our.texts) >= _FEWEST_KEYS:
            found, count = claims.table.overlap(their, policies.table, our)
            if found > 0.8 and count >= 3:
                policies.take("policy", our)
                claims.take("policy", their)
                claims.remarks.append(f"{quoted(their)} is the policy number: {quoted(our)} has its values.")
                return


def _basis(entry: Entry) -> str | None:
    column = entry.column("year", "start", "date")
    if column and column.meaning.has("underwriting policy start"):
        return "underwriting"
    return "accident" if column and column.meaning.has("accident loss claim calendar exposure") else None


def _align_years(policies: Entry, claims: Entry) -> None:
    """Both must count years alike, unless a claim's date finds its policy's term."""
    is_tied = all(entry.headers("policy") for entry in (policies, claims))
    has_terms = is_tied and policies.headers("start") and claims.headers("date")
    if has_terms or _basis(policies) != "underwriting":
        return
    if _basis(claims) != "underwriting" and not claims.is_stated("columns.year", "columns.date", "year"):
        claims.take("year", claims.free(roles.UNDERWRITING_YEAR))
    if _basis(claims) == "accident" and policies.headers("year") and not policies.headers("start"):
        policies.take("year", policies.free(roles.ACCIDENT_YEAR))
    is_by_day = claims.headers("date") and not claims.headers("year") and policies.headers("start", "date")
    if _basis(policies) == "underwriting" and _basis(claims) == "accident" and not is_by_day:
        problem = "the policies are by underwriting year and the claims by accident year."
        effect = "Unless contracts start with the year, some claims fall in another year than their premium"
        claims.assume(f"{problem} {effect}: see fit.years.", "columns.year", "columns.date")


# Numbers and units


def match_policy_numbers(book: BookFiles) -> None:
    """A claim's policy may be written without its zeros or punctuation, or in another case."""
    unknown = "FROM (SELECT DISTINCT policy FROM claim_rows) ANTI JOIN policy_rows USING (policy)"
    if not book.one_row(f"CREATE TEMP TABLE unknown AS {unknown} WHERE policy IS NOT NULL")[0]:
        return
    bare = r"regexp_replace(regexp_replace(upper(policy), '(^|\D)0+(\d)', '\1\2', 'g'), '[^\pL\d]', '', 'g')"
    (count,) = book.one_row(
        f"""UPDATE claim_rows SET policy = written
            FROM (SELECT policy, {bare} AS bare FROM unknown) AS claimed
            JOIN (SELECT min(policy) AS written, {bare} AS bare FROM policy_rows GROUP BY bare
                HAVING min(policy) = max(policy)) USING (bare)
            WHERE claim_rows.policy = claimed.policy"""
    )
    for entry in book.entries_of("claims") if count else ():
        entry.facts.append("policy numbers match without their zeros, case and punctuation")


def match_units(book: BookFiles) -> None:
    """Where the claims name units that the policies lack, the policy numbers may say which is which."""
    for entry in book.entries_of("claims"):
        if not entry.headers("unit") or "unit" in entry.keys:
            continue
        own = book.in_entries(entry)
        written = set(book.one_column("SELECT DISTINCT unit FROM policy_rows"))
        claimed = set(book.one_column(f"SELECT DISTINCT unit FROM claim_rows WHERE {own}"))
        if claimed <= written:
            continue
        best = book.all_rows(
            f"""SELECT ours, mode(theirs), list_max(map_values(histogram(theirs))) / count(*) FROM (
                    SELECT claims.unit AS ours,
                        arg_min(policies.unit, abs(coalesce(claims.year - policies.year, 0))) AS theirs
                    FROM (FROM claim_rows ANTI JOIN policy_rows USING (unit) WHERE {own}) AS claims
                    JOIN (SELECT DISTINCT policy, unit, year FROM policy_rows) AS policies USING (policy)
                    GROUP BY claims.unit, policy, claims.year) GROUP BY ours"""
        )
        found = {ours: theirs for ours, theirs, part in best if part >= _NEARLY_ALL}
        is_apart = claimed.isdisjoint(written)
        if is_apart and len(found) < len(best) and not entry.is_stated("columns.unit", "units"):
            book.con.execute(f"UPDATE claim_rows SET unit = NULL WHERE {own}")
            header = entry.columns["unit"]
            entry.remarks.append(f'Each claim takes its policy\'s unit: "{header}" sorts them otherwise.')
            entry.ignore("unit")
        elif is_apart and _are_codes(book, found, written):
            names = {code: name for name, code in found.items()}
            _rename(book, "policy_rows", book.entries_of("policies"), names)
        else:
            _rename(book, "claim_rows", [entry], found)


def _are_codes(book: BookFiles, found: dict[str, str], written: set[str]) -> bool:
    """Whether the policies have a code, and the claims a name, for each unit that they share."""
    is_open = all(e.headers("unit") and not e.is_stated("units") for e in book.entries_of("policies"))
    is_one_to_one = 0 < len(set(found.values())) == len(found)
    return is_open and is_one_to_one and max(map(len, written)) <= min(3, max(map(len, found)) - 1)


def _rename(book: BookFiles, table: str, entries: list[Entry], names: dict[str, str]) -> None:
    names = {old: new for old, new in sorted(names.items()) if not book.names.is_vouched_for(old)}
    if not names:
        return
    lookup_table(book.con, "renamed", names, "VARCHAR")
    book.con.execute(
        f"UPDATE {table} SET unit = meaning FROM renamed WHERE unit = cell AND {book.in_entries(*entries)}"
    )
    for entry in entries:
        entry.keys["units"] = {**names, **entry.keys.get("units", {})}
        entry.remarks.append("The units were matched through the policy numbers.")
        entry.facts.append(listed((f"{old} is {new}" for old, new in names.items()), 6))


def _take_only_value(book: BookFiles, role: str) -> bool:
    """A claim without a unit or year takes its policy's only one. True if all policies have the same."""
    if len(values := book.one_column(f"SELECT DISTINCT {role} FROM policy_rows LIMIT 2")) == 1:
        book.con.execute(f"UPDATE claim_rows SET {role} = {literal(values[0])} WHERE {role} IS NULL")
        return True
    book.con.execute(
        f"""UPDATE claim_rows SET {role} = known.{role}
            FROM (SELECT policy, any_value({role}) AS {role} FROM policy_rows GROUP BY policy
                HAVING min(hash({role})) = max(hash({role}))) AS known
            WHERE claim_rows.{role} IS NULL AND claim_rows.policy = known.policy"""
    )
    return False


def take_units(book: BookFiles) -> None:
    """A claim without a unit takes that of its policy, in the nearest year."""
    if not (lacking := book.first("claim_rows", "unit IS NULL")) or _take_only_value(book, "unit"):
        return
    lacking.found.facts.append("a claim has its policy's unit")
    book.con.execute(
        """CREATE OR REPLACE TEMP TABLE ties AS
            SELECT position, first(unit ORDER BY premium DESC, unit) AS unit,
                count(DISTINCT unit) > 1 AS is_open
            FROM (
                SELECT claims.position, policies.unit, premium
                FROM claim_rows AS claims JOIN policy_rows AS policies USING (policy)
                    WHERE claims.unit IS NULL
                QUALIFY rank() OVER (PARTITION BY claims.position ORDER BY
                    coalesce(loss_date BETWEEN start_date AND end_date, false) DESC,
                    abs(claims.year - policies.year), policies.year) = 1)
            GROUP BY position;
        UPDATE claim_rows SET unit = ties.unit FROM ties WHERE claim_rows.position = ties.position"""
    )
    query = "SELECT count(*), fsum(amount), min(policy) FROM claim_rows JOIN ties USING (position)"
    count, amount, policy = book.one_row(f"{query} WHERE is_open")
    if not count:
        return
    example = f"such as {shortened(policy)}"
    problem = f"{_claims(count, amount)} are of policies that are in several units at once, {example}."
    if _is_material(book, count, amount):
        key = f"{lacking.entry}.columns.unit"
        remedy = f"Name the claims' own unit in {key}, or join those units with the policies' `units`."
        lacking.stop(Code.UNMATCHED_CLAIMS, f"{problem} {remedy}", "columns.unit")
    else:
        lacking.warn(Code.CLAIM_WITHOUT_POLICY, f"{problem} Each went to the unit with the largest premium.")


def _claims(count: int, amount: float) -> str:
    return f"{counted(count, 'claim')} ({amount:,.0f} in all)"


def _is_material(book: BookFiles, count: int, amount: float, least: float = MATERIAL) -> bool:
    return book.share_of_losses(amount) > (least if count >= _FEW else _LARGE)


# Years and terms


def share_years(book: BookFiles) -> None:
    """Policies without a year take the claims' one year, and claims without one take their policy's."""
    if lacking := book.first("policy_rows", "year IS NULL"):
        written = book.years_in("policy_rows")
        years = written or book.years_in("claim_rows")
        (days,) = book.one_row("SELECT max(loss_date) - min(loss_date) FROM claim_rows")
        if len(years) > 1 and (days is None or days > 366 or written):
            key, problem = lacking.entry, f"it has no year, but the other data are of {listed(years)}."
            remedy = f"Name its column in {key}.columns.year, or set {key}.year to the year that it covers."
            otherwise = "If its exposures cover all those years, give the claims that `year` too."
            lacking.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy} {otherwise}", "year", years[-1])
        year = years[0] if years else ONLY_YEAR
        book.con.execute(f"UPDATE policy_rows SET year = {year} WHERE year IS NULL")
        if len(years) > 1 and not written:
            book.con.execute(f"UPDATE claim_rows SET year = {year}")
        lacking.found.facts.append("all of one year")
    if book.first("claim_rows", "year IS NULL"):
        _take_only_value(book, "year")
    file = book.first("claim_rows", "year IS NULL AND coalesce(reported, valued) IS NOT NULL")
    if file and file.named("date") != "":
        problem = "it has no year of loss, and without one late claims are hidden and reserves too low."
        otherwise = 'set that key to "" to count a claim in the year of its first row'
        remedy = f"Name the date in {file.entry}.columns.date, or {otherwise}."
        file.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy}", "columns.date")


def settle_years(book: BookFiles) -> None:
    """For claims that no policy gave a year."""
    book.con.execute("UPDATE claim_rows SET year = year(coalesce(reported, valued)) WHERE year IS NULL")
    if lacking := book.first("claim_rows", "year IS NULL"):
        written = book.years_in("policy_rows")
        year = max(written or book.years_in("claim_rows"), default=ONLY_YEAR)
        query = "SELECT count(*), fsum(amount) FROM claim_rows WHERE year IS NULL"
        if not written or _is_material(book, *book.one_row(query)):
            unsettled = f", and the policies of {listed(written)} do not settle it" if written else ""
            problem = f"it has no year or date{unsettled}."
            remedy = f"Name the column in {lacking.entry}.columns.year or .date."
            otherwise = f"If all rows are of one year, set {lacking.entry}.year."
            lacking.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy} {otherwise}", "year", year)
        book.con.execute(f"UPDATE claim_rows SET year = {year} WHERE year IS NULL")


def find_terms(book: BookFiles) -> None:
    """Takes a policy's date for the start of a year of cover, where claims or the valuation date need it."""
    is_within_year = "strftime(dated, '%m-%d') NOT IN ('01-01', '12-31')"
    if not (file := book.first("policy_rows", f"start_date IS NULL AND {is_within_year}")):
        return
    tied, in_term, in_year, moved = book.one_row(
        f"""SELECT count(*), count_if(covers), count_if(written.year IS NOT NULL),
                count_if(covers AND term_year <> claims.year)
            FROM (
                SELECT claims.policy, claims.year, terms.year AS term_year,
                    loss_date <= {year_from("dated")} + 1 AS covers
                FROM (SELECT policy, year, loss_date FROM claim_rows SEMI JOIN policy_rows USING (policy)
                    WHERE is_dated AND loss_date IS NOT NULL) AS claims
                ASOF LEFT JOIN (SELECT policy, year, dated FROM policy_rows WHERE dated IS NOT NULL) AS terms
                    ON claims.policy = terms.policy AND loss_date >= dated) AS claims
            LEFT JOIN (SELECT DISTINCT policy, year FROM policy_rows) AS written USING (policy, year)"""
    )
    fits = not tied or in_term >= max(_NEARLY_ALL * tied, in_year)
    if fits and (moved or (book.valuation_date and not book.first("claim_rows", "NOT is_dated"))):
        term = f"start_date = dated, end_date = {year_from('dated')}"
        book.con.execute(f"UPDATE policy_rows SET {term} WHERE start_date IS NULL")
        file.found.facts.append("a policy runs for a year from its date")


def tie_to_terms(book: BookFiles) -> None:
    """Gives each dated claim the year of its policy's term, or of most terms where its policy is unknown."""
    if not book.first("policy_rows", "start_date IS NOT NULL"):
        return
    # A term may have a row for each calendar year. Outside its terms, a policy's anniversaries count.
    book.con.execute(
        """CREATE OR REPLACE TEMP TABLE terms AS
            SELECT policy, unit, start_date, max(end_date) AS end_date, min(year) AS first, max(year) AS last
            FROM policy_rows WHERE start_date IS NOT NULL AND policy IS NOT NULL
            GROUP BY policy, unit, start_date;
        CREATE OR REPLACE TEMP TABLE ties AS
            SELECT position, coalesce(loss_date <= terms.end_date + 1, false) AS is_covered,
                CASE WHEN is_covered THEN least(greatest(year(loss_date), terms.first), terms.last)
                    WHEN terms.first IS NOT NULL
                        THEN terms.first + date_sub('year', terms.start_date, loss_date)
                    ELSE earliest.first - 1 - date_sub('year', loss_date + 1, earliest.start_date) END AS year
            FROM (SELECT position, policy, unit, loss_date FROM claim_rows
                WHERE loss_date IS NOT NULL) AS claims
            JOIN (SELECT policy, unit, min(start_date) AS start_date, min(first) AS first FROM terms
                GROUP BY policy, unit) AS earliest USING (policy, unit)
            ASOF LEFT JOIN terms ON claims.policy = terms.policy AND claims.unit = terms.unit
                AND loss_date >= terms.start_date;
        UPDATE claim_rows SET year = ties.year FROM ties WHERE claim_rows.position = ties.position"""
    )
    _tie_by_day(book)
    count, amount, first = book.one_row(
        """SELECT count(*), fsum(amount), min((policy, loss_date))
            FROM claim_rows JOIN (SELECT position FROM ties WHERE NOT is_covered) USING (position)
            SEMI JOIN policy_rows USING (policy, unit, year)"""
    )
    if count:
        problem = f"{_claims(count, amount)} fell on a day when their policy was not in force"
        example = f"such as policy {shortened(first[0])} on {first[1]}"
        book.note(Code.CLAIM_WITHOUT_POLICY, f"{problem}, {example}. They are kept.")


def _tie_by_day(book: BookFiles) -> None:
    """The year with most contracts in force. Outside all terms, it is a year without policies."""
    book.con.execute(
        """UPDATE claim_rows SET year = chosen.year FROM (
                WITH spans AS (
                    SELECT unit, year, start_date, end_date, sum(coalesce(contracts, 1)) AS contracts
                    FROM policy_rows WHERE start_date IS NOT NULL GROUP BY ALL),
                days AS (
                    SELECT DISTINCT unit, loss_date FROM claim_rows ANTI JOIN ties USING (position)
                    WHERE is_dated AND loss_date IS NOT NULL),
                in_force AS (
                    SELECT days.unit, loss_date, year, sum(contracts) AS contracts
                    FROM days JOIN spans ON days.unit = spans.unit
                        AND loss_date BETWEEN start_date AND end_date
                    GROUP BY ALL)
                SELECT unit, loss_date, coalesce(most,
                    CASE WHEN loss_date < opens THEN least(year(loss_date), first - 1)
                        WHEN loss_date > closes + 1 THEN greatest(year(loss_date), last + 1)
                        ELSE least(year(loss_date), last) END) AS year
                FROM days JOIN (
                    SELECT unit, min(start_date) AS opens, max(end_date) AS closes, min(year) AS first,
                        max(year) AS last
                    FROM spans GROUP BY unit) USING (unit)
                LEFT JOIN (SELECT unit, loss_date, arg_max(year, (contracts, year)) AS most FROM in_force
                    GROUP BY ALL) USING (unit, loss_date)
            ) AS chosen
            WHERE claim_rows.unit = chosen.unit AND claim_rows.loss_date = chosen.loss_date AND is_dated
                AND position NOT IN (SELECT position FROM ties)"""
    )


# What is left without a tie


def check_ties(book: BookFiles) -> None:
    """Claims that no policy row stands behind have no premium or exposure to be set against."""
    book.con.execute(
        """CREATE TEMP TABLE written AS
            SELECT unit, year, max(exposure) > 0 AS is_exposed, count(policy) > 0 AS has_numbers
            FROM policy_rows GROUP BY ALL
            UNION ALL SELECT unit, year, true, false FROM claim_years;
        CREATE TEMP TABLE strays AS
            SELECT file, policy, unit, year, loss_date, amount, is_exposed, has_numbers
            FROM claim_rows LEFT JOIN written USING (unit, year)
            ANTI JOIN (FROM policy_rows SEMI JOIN (FROM written WHERE is_exposed) USING (unit, year))
                USING (policy, unit, year)
            WHERE NOT coalesce(is_exposed AND NOT has_numbers, false)"""
    )
    if book.first("strays", "true"):
        _check_units(book)
        _check_years(book)
        _check_orphans(book)


def _check_units(book: BookFiles) -> None:
    unwritten = "FROM strays ANTI JOIN written USING (unit)"
    units = book.one_column("SELECT DISTINCT unit FROM written ORDER BY unit")
    if strange := book.one_column(f"SELECT DISTINCT unit {unwritten} WHERE unit IS NOT NULL ORDER BY unit"):
        query = f"SELECT count(*), fsum(amount), arg_min(file, (unit, file)) {unwritten}"
        count, amount, number = book.one_row(f"{query} WHERE unit IS NOT NULL")
        file, otherwise = book.files[number], units[0] if len(units) == 1 else "NAME"
        example = ", ".join(f'{toml_key(old)} = "{nearest(old, units) or otherwise}"' for old in strange[:5])
        problem = f"{_claims(count, amount)} are of {listed(strange)}, and the policies have only "
        problem += f"{listed(units)}."
        remedy = f"Say which is which, as in {file.entry}.units = {{ {example} }}"
        if _is_material(book, count, amount):
            file.stop(
                Code.UNMATCHED_CLAIMS,
                f"{problem} {remedy}, or leave them out with {file.entry}.only. A unit that has no "
                "policies, such as a line's large claims, needs a [[data.claims]] of its own with `unit`.",
                "units",
            )
        else:
            file.warn(Code.CLAIM_WITHOUT_POLICY, f"{problem} They are not fitted. {remedy}.")
    if file := book.first("strays", "unit IS NULL"):
        query = "SELECT count(*), fsum(amount), min(policy) FROM strays WHERE unit IS NULL"
        count, amount, policy = book.one_row(query)
        example = f", such as that of policy {shortened(policy)}" if policy else ""
        problem = f"it has no unit, and no policy gives one to {_claims(count, amount)}{example}."
        if book.share_of_losses(amount) > 0.5:
            keys = f"{file.entry}.columns.unit or .unit"
            remedy = f"Name the policy number in the `columns` of both files, or set {keys}."
            file.stop(Code.UNMATCHED_CLAIMS, f"{problem} {remedy}", "columns.unit")
        elif _is_material(book, count, amount, _ORPHANS):
            remedy = f"Add their policies, or set {_LEAVE_OUT} to fit only the policies that are there."
            book.stop(Code.UNMATCHED_CLAIMS, f"{file.label}: {problem} {remedy}", "fit.unmatched_claims")
        else:
            file.warn(Code.CLAIM_WITHOUT_POLICY, f"{problem} They are not fitted.")


def _check_years(book: BookFiles) -> None:
    """Claims before a unit's first policies, or after its last, are of another time. Others are a gap."""
    found = book.all_rows(
        """SELECT unit, year BETWEEN first AND last AS is_gap, list(DISTINCT year ORDER BY year), count(*),
                fsum(amount), min(file)
            FROM strays JOIN (SELECT unit, min(year) AS first, max(year) AS last FROM written GROUP BY unit)
                USING (unit)
            WHERE NOT coalesce(is_exposed, false) GROUP BY unit, is_gap ORDER BY ALL"""
    )
    (fitted,) = book.one_row("SELECT count(unit) FROM claim_rows")
    for unit, is_gap, years, count, amount, number in found:
        file, problem = book.files[number], f"{unit} has {_claims(count, amount)} in {listed(years)}"
        if sum(row[3] for row in found) == fitted and not is_gap:
            problem += f", and its policies are of other years, {listed(book.years_in('policy_rows'))}."
            remedy = f"Check the year in {file.entry}.columns and in the policies'."
            file.stop(Code.UNMATCHED_CLAIMS, f"{problem} {remedy}", "columns.year")
            return
        if is_gap and _is_material(book, count, amount):
            problem += ", when its policies are missing or have an exposure of 0."
            whole_years = 'set data.policies.columns.exposure = "" to count whole years'
            remedy = f"Correct them, {whole_years}, or {LIST_YEARS}."
            book.stop(Code.UNMATCHED_CLAIMS, f"{problem} {remedy}", "fit.years", unit)
        else:
            file.note(f"{problem}, when it has no policies in force. They are loaded but not fitted.")


def _check_orphans(book: BookFiles) -> None:
    """Fitted against the other policies, orphans raise the frequency, and pass for a bad year."""
    is_early = "(month(loss_date) <= 6)::INTEGER"
    count, amount, example, years, known, early = book.one_row(
        f"""SELECT count(*), fsum(amount), min((policy, year)), list(DISTINCT year ORDER BY year),
                count(*) FILTER (is_known), avg({is_early}) FILTER (is_known)
            FROM (SELECT *, policy IN (SELECT policy FROM policy_rows) AS is_known FROM strays)
            WHERE is_exposed AND policy IS NOT NULL"""
    )
    (tied,) = book.one_row("SELECT count(*) - (SELECT count(*) FROM strays) FROM claim_rows")
    run_over = "If terms run on into the next year, name the policies' start in data.policies.columns.start."
    problem = count and (
        f"No policy row of that unit and year stands behind {_claims(count, amount)} in {listed(years, 5)}, "
        f"as with policy {shortened(example[0])} in {example[1]}."
    )
    is_many = tied and count >= max(_FEW, _ORPHANS * tied) and book.share_of_losses(amount) > MATERIAL
    if is_many and known > count / 2 and early is not None and early < _EARLY:
        book.implied["fit"] = {"unmatched_claims": "leave_out"}
        for entry in book.entries_of("claims"):
            entry.facts.append("many lack their policy's row")
        book.note(
            Code.CLAIM_WITHOUT_POLICY,
            f"{problem} They come all through the year, so those policies were in force and their rows are "
            "missing. Their premium is missing too, so the fit leaves them out, unless fit.unmatched_claims "
            '= "keep". Today\'s book has only the policies that are there.',
        )
    elif is_many:
        effect = f"Set against the other policies, they raise the frequency by {count / tied:.0%}."
        remedy = f"{run_over} If rows are missing, add them, or set {_LEAVE_OUT}."
        otherwise = 'If their premium is in other rows, set "keep".'
        book.stop(Code.UNMATCHED_CLAIMS, f"{problem} {effect} {remedy} {otherwise}", "fit.unmatched_claims")
    elif count:
        book.note(Code.CLAIM_WITHOUT_POLICY, f"{problem} Such claims are kept.")
    # Terms that run over the end of the last year leave claims in the first half of the next. Then the
    # first year's claims are mostly late, as its policies begin all through it.
    count, amount, early, first_late = book.one_row(
        f"""SELECT count(*), fsum(amount), avg({is_early}), (SELECT coalesce(avg(1 - {is_early}), 0)
                FROM claim_rows WHERE year = (SELECT min(year) FROM policy_rows))
            FROM strays SEMI JOIN (SELECT policy, year + 1 AS year FROM policy_rows WHERE start_date IS NULL)
                USING (policy, year)
            WHERE is_exposed IS NULL AND year = year(loss_date)"""
    )
    runs_over = count >= _FEW and early >= _EARLY and first_late >= _EARLY
    if runs_over and not is_many and book.share_of_losses(amount) > _ORPHANS:
        problem = f"{_claims(count, amount)} fell early in the year after their policy's last."
        remedy = f"{run_over} If policies run by calendar years, {LIST_YEARS}."
        book.stop(Code.UNMATCHED_CLAIMS, f"{problem} {remedy}", "fit.years")


def find_shared_claims(book: BookFiles) -> None:
    """Where one loss hits several units, their years correlate by E[XY] / sqrt(E[X²] E[Y²])."""
    event = "policy, claim, year, loss_date"
    if not book.first("claim_rows", "claim IS NOT NULL"):
        return
    is_told = "claim IS NOT NULL AND (loss_date IS NOT NULL OR claim LIKE 'row %') AND net_amount > 0"
    shared = f"""(FROM claims SEMI JOIN (SELECT claim FROM claims WHERE {is_told} GROUP BY {event}
        HAVING min(hash(unit)) < max(hash(unit))) USING (claim) WHERE {is_told})"""
    found = book.all_rows(
        f"""WITH shared AS MATERIALIZED {shared}
            SELECT a.unit, b.unit, fsum(a.net_amount * b.net_amount) FROM shared AS a JOIN shared AS b
            ON {" AND ".join(f"a.{name} IS NOT DISTINCT FROM b.{name}" for name in event.split(", "))}
                AND a.unit < b.unit
            GROUP BY ALL"""
    )
    if not found:
        return
    sizes = dict(book.all_rows("SELECT unit, sqrt(fsum(net_amount ** 2)) FROM claims GROUP BY unit"))
    pairs = {(a, b): round(min(moment / (sizes[a] * sizes[b]), 0.99), 2) for a, b, moment in found}
    if max(pairs.values()) < _NOTABLE_CORRELATION:
        return
    units = sorted({unit for pair in pairs for unit in pair})
    book.implied["dependence"] = {"shared_claims": [(*pair, pairs[pair]) for pair in sorted(pairs)]}
    shown = listed([f"{pairs.get((a, b), 0):.2f} for {a} and {b}" for a, b in combinations(units, 2)], 3)
    cause = f"One loss often hits several of {listed(units, 5)}."
    effect = f"That alone correlates their years, by {shown}."
    treatment = "The units have at least this correlation, unless [dependence] states another."
    book.note(Code.SHARED_CLAIMS, f"{cause} {effect} {treatment}")

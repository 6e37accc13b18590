"""Scenario tables and the output of catastrophe models: which files and rows hold the losses, each once.

A model writes the same events many times over: ground-up and insured, as samples, moments and curves, from
simulated and historical catalogues. The rows that count go to the table `losses`, and `periods` does
the rest. Oasis's tables are read as its Open Results Data standard has them.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import header_key
from ..text.toml import key as written_key
from ..text.words import counted, listed, shortened
from . import columns as roles
from .book import MATERIAL, BookFiles, in_files
from .columns import claim_number, losses_in
from .database import literal
from .entries import Entry
from .formats.part import Part
from .periods import PERIOD_TABLE, PeriodTable, simulate_periods
from .rows import FILE_STEP, Rows, find_columns, missing_column
from .settings.data import ScenarioSettings
from .staging import Shape, stage
from .tables import Column, Table

# The standard headers of catastrophe models for each role, the likeliest first.
_HEADERS = {
    "period": "periodno periodid simulation simulationyear simyear trial iteration scenario yearid year",
    "unit": "summaryid businessunit lineofbusiness lob",
    "loss": "meanloss perspvalue mean lossamount",
    "weight": "periodweight probability prob",
    "sample": "sampleid sidx",
    "sample_type": "",
    "perspective": "perspcode persp perspectivecode financialperspective lossperspective",
    "event": "eventid eventno",
    "rate": "eventrate annualrate frequency",
    "sd": "sdloss stddev stdev standarddeviation",
    "sd_independent": "stddevi sdi",
    "sd_correlated": "stddevc sdc",
    "exposure": "maxloss expvalue exposurevalue exposedvalue maximpactedexposure",
}
# Headers that only a model writes.
_MARKS = re.compile("summaryid|sampleid|sidx|periodweight|returnperiod|perspvalue|yearid|eventrate")
# When in its period an event occurs.
_MOMENT = re.compile("(?:occ|event)?(?:year|month|day|hour|minute)|eventdate|dayofyear|occurrence(?:id|no)?")
# The other headers of Oasis's period tables.
_OF_OASIS = re.compile("summaryid|chanceofloss|(?:sd|max)loss|standarddeviation|.*exposure.*|")
# What a table may say of each loss besides its mean.
_SDS = ("sd", "sd_independent", "sd_correlated")
_UNCERTAINTY = (*_SDS, "exposure")
_PERIOD_ROLES = ("period", "unit", "loss", "weight", "sample", "sample_type", "perspective")
_EVENT_ROLES = ("event", "unit", "loss", "rate", "sample_type", "perspective", *_UNCERTAINTY)
_NUMBERS = ("period", "sample", "sample_type", "loss", "weight", "rate", *_UNCERTAINTY)
# A period table needs neither, and may leave them empty. They are staged as text, under other names.
_CARRIED = {"event": "carried_event", "rate": "carried_rate"}
# The parts of a standard deviation go by many headers: SDLossInd, StdDevCorr, Independent SD.
_SD = "(?:loss)?(?:sd|std|stdev|stddev|standarddeviation)(?:loss)?"
_SD_PARTS = {
    "sd_independent": "i|ind|indep|independent|uncorrelated",
    "sd_correlated": "c|corr?|correl|correlated",
}
# Oasis gives each event's analytical mean as sample -1, and other statistics under other negative numbers.
_MEAN_SAMPLE = -1
_PERSPECTIVE = "coalesce(upper(perspective), '(empty)')"

_SIMULATED = "stc|stoch(?:astic)?|simulated|probabilistic|synthetic"
# The words for alternatives of each kind, as `header_key` writes them. The first is the one to suggest.
_KINDS = {
    "catalogues of events": (
        _SIMULATED,
        "hist(?:oric(?:al)?)?|rds|scenarios?|deterministic|eds|realisticdisasterscenario",
    ),
    "views of the same losses": (
        "gr|gross|grossloss|insured",
        "gul?|groundup(?:loss)?|net|netloss|net(?:pre|post)cat|(?:pre|post)catnet|retained",
    ),
}
# Those words in a file's name, but for two that any table of simulated losses may be called.
_ALTERNATIVE = re.compile(f"(?!(?:scenarios?|simulated)$)(?:{'|'.join(chain(*_KINDS.values()))})")
# Oasis names a file for its perspective, any inuring priority, the level at which it sums, and its table.
_TABLE_CODE = (
    "[smq]?[pe]lt|[pe]ltcalc|(?:ps)?ept|p?alt(?:meanonly)?|alct|aalcalc|leccalc\\w*|summary(?:-info|calc)"
)
_TABLE_NAME = re.compile(rf"(?i)(?<![a-z])(?:{_TABLE_CODE})(?![a-z])")
_OASIS_NAME = re.compile(rf"(?i)(?<![a-z])(gul|il|ri|rl)_(?:IP(\d+)_)?(?:S(\d+)_|(?=(?:{_TABLE_CODE})\b))")
# The perspectives in the order in which they suit a plan, which buys its own reinsurance.
_OASIS_VIEWS = {"il": "insured", "gul": "ground-up", "ri": "net of reinsurance", "rl": "ceded"}
_WORD = re.compile(r"(?i:ground[ _-]?up)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_TELLING_HEADER = re.compile("catalog|type|set|source|kind|class|categ|version|basis|origin|view|persp")
# Whatever their values, these columns usually tell runs of a model apart.
_RUN_HEADER = re.compile("catalog|(?:event|rate|occurrence)set|modelversion")
_MOST_VALUES = 12
_FEWEST_EVENTS = 20

# `code` is a hash of the unit as the file has it. `moment` and `turn` tell an event's occurrences apart.
_LOSSES = """CREATE OR REPLACE TEMP TABLE losses (
    file INTEGER, position BIGINT, unit VARCHAR, loss DOUBLE, period BIGINT, sample BIGINT, weight DOUBLE,
    event VARCHAR, rate DOUBLE, sd_independent DOUBLE, sd_correlated DOUBLE, exposure DOUBLE,
    code UBIGINT, moment UBIGINT, turn BIGINT);
    CREATE OR REPLACE TEMP TABLE period_weights (period BIGINT, weight DOUBLE)"""


# Which files


def _standard(table: Table, role: str) -> Column | None:
    return next(filter(None, map(table.column, (role, *_HEADERS[role].split()))), None)


def _holds_weights(headers: Sequence[str]) -> bool:
    """Whether it is Oasis's file of periods, which has each one's weight in full."""
    return {header_key(header) for header in headers if header} == {"periodno", "weighting"}


def is_model_output(table: Table) -> bool:
    if _holds_weights(table.headers) or any(_MARKS.fullmatch(header_key(header)) for header in table.headers):
        return True
    if claim_number(table) or roles.POLICY.first(table) or roles.PREMIUM.first(table):
        return False
    period, event = _standard(table, "period"), _standard(table, "event")
    if not (_standard(table, "loss") or losses_in(table)):
        return False
    if period is None:
        return bool(_standard(table, "rate") and (event or not roles.EXPOSURE.first(table)))
    is_calendar = not period.is_empty and period.is_calendar_year
    is_simulated = header_key(period.header) != "year" or event or _standard(table, "weight")
    is_long = period.is_whole and period.known.max(initial=0) > 100
    return not is_calendar and bool(is_simulated or is_long) and not roles.LOSS_DATE.first(table)


def recognise_scenarios(entries: list[Entry]) -> list[Entry]:
    """Leaves out the files that only sum up another, and stops at those that are alternatives."""
    summaries = dict(_summaries(entries))
    for entry in entries[:]:
        kept = [part for part in entry.table.parts if part not in summaries]
        for part in (part for part in entry.table.parts if part in summaries):
            why = f"it sums up the losses that {summaries[part].name} lists"
            entries.append(replace(entry.copy(), table=Table([part]), left_out=why))
        if not kept:
            entries.remove(entry)
        elif len(kept) < len(entry.table.parts):
            entry.table = Table(kept)
    lists = [entry for entry in entries if not entry.left_out and not _holds_weights(entry.table.headers)]
    for entry in lists:
        if not _standard(entry.table, "loss"):
            entry.take("loss", losses_in(entry.table))
        _keep_simulated(entry)
    _check_names(lists)
    return entries


def _keep_simulated(entry: Entry) -> None:
    """Historical events and set scenarios are no part of the simulated years."""
    for column in entry.table.columns:
        if "catalog" in header_key(column.header) and not entry.filters_by(column):
            simulated = [text for text in column.texts if re.fullmatch(_SIMULATED, header_key(text))]
            if len(simulated) == 1 < len(column.texts) and not entry.is_stated("columns.perspective"):
                entry.keep_only(column, simulated[0])
                found = f'"{column.header}" has several catalogues: {listed(column.texts)}'
                entry.assume(f"{found}. The simulated one is read; {entry.key}.only would name others.")


def _detail(entry: Entry) -> int:
    """3 for samples by period, 2 for other losses by period, 1 for events with rates, 0 for a summary."""
    if "quantile" in map(header_key, entry.table.headers):
        return 0
    has = {role: bool(entry.columns.get(role, _standard(entry.table, role))) for role in _HEADERS}
    return 2 + has["sample"] if has["period"] else int(has["rate"])


def _summaries(entries: list[Entry]) -> Iterator[tuple[Part, Part]]:
    """Each table of moments, quantiles or curves, with the fuller one whose name differs only in the kind."""
    details = {part: _detail(entry) for entry in entries for part in entry.table.parts}
    runs = {
        part: _TABLE_NAME.sub("plt", part.name.lower())
        for part in sorted(details, key=details.__getitem__)
        if _TABLE_NAME.search(part.own_name)
    }
    fullest = {run: part for part, run in runs.items()}
    of_any_view = {_OASIS_NAME.sub("", run): part for part, run in runs.items()}
    for part, run in runs.items():
        source = fullest[run] if details[part] else of_any_view[_OASIS_NAME.sub("", run)]
        if details[source] > details[part]:
            yield part, source


def other_perspectives(tables: list[Table]) -> Iterator[tuple[Table, str]]:
    """Of Oasis's files for one run, all but those of the view that `rorac init` names: insured, if any."""
    runs: dict[str, list[tuple[tuple[bool, int, int, int], Table, str]]] = defaultdict(list)
    for table in tables:
        if (name := _OASIS_NAME.search(table.parts[0].own_name)) and is_model_output(table):
            view, priority, level = name[1].lower(), int(name[2] or 0), int(name[3] or 0)
            is_list = bool(_standard(table, "period") or _standard(table, "rate"))
            said = _OASIS_VIEWS[view] + (f" at inuring priority {priority}" if priority else "")
            said += f", summary level {level or 1}"
            order = (not is_list, list(_OASIS_VIEWS).index(view), priority, level)
            runs[_TABLE_NAME.sub("", _OASIS_NAME.sub("", table.name))].append((order, table, said))
    for views in runs.values():
        _, kept, wanted = min(views, key=lambda view: view[0])
        for _, table, said in views:
            if said != wanted:
                again = f"it has the events of {kept.name} again ({said}, where that is {wanted})"
                yield table, f"{again}. Name it in `path` if it is the one to plan on"


def _check_names(entries: list[Entry]) -> None:
    """Files whose names differ only in a word such as gross or net are alternatives."""
    seen: dict[str, tuple[list[str], Part]] = {}
    for entry in entries:
        is_settled = entry.is_stated("columns.perspective") or _standard(entry.table, "perspective")
        for part in () if is_settled else entry.table.parts:
            rest, words = _split_name(part.name)
            other_words, other = seen.setdefault(rest, (words, part)) if words else (words, part)
            if words != other_words:
                key = part.choice[0] if part.choice and part.label == other.label else "path"
                message = (
                    f"by their names, it and {other.name} are alternatives, such as the ground-up, insured "
                    f"and net perspectives of the same losses. Narrow {entry.key}.{key} to one, or set "
                    f'{entry.key}.columns.perspective = "" if they do add up.'
                )
                entry.stop(Code.TOTALS_ADDED, message, key, where=part.name)
                return


def _split_name(label: str) -> tuple[str, list[str]]:
    """A file's name without the words that name an alternative, and those words."""
    of_oasis, rest = [match[0].lower() for match in _OASIS_NAME.finditer(label)], _OASIS_NAME.sub("", label)
    words = list(filter(_ALTERNATIVE.fullmatch, map(header_key, _WORD.findall(rest))))
    rest = _WORD.sub(lambda word: "" if header_key(word[0]) in words else word[0], rest)
    return rest.lower(), of_oasis + words


# Which rows


class ScenarioReader:
    """Gathers the files' rows in the temporary table `losses`, then has them turned into periods."""

    def __init__(self, book: BookFiles) -> None:
        self.book, self.settings = book, _as_one_table(book.data.entries("scenarios"))
        self._files: list[Rows] = []
        # The perspectives so far, and the values under each header that may tell alternatives apart.
        self._perspectives: set[str] = set()
        self._values: dict[str, set[str]] = defaultdict(set)
        book.con.execute(_LOSSES)

    def read(self, rows: Rows) -> None:
        if _holds_weights(rows.part.headers):
            return _read_weights(rows)
        _settle_columns(rows)
        first = next(iter(self._files), rows)
        for role in ("period", "rate", "sample", "weight"):
            if rows.has(role) != first.has(role):
                raise InputError(
                    f"{rows.label} and {first.label} are different kinds of table: only one has a {role}. "
                    f"Give them the same columns, or narrow {rows.entry}.path."
                )
        shape = Shape(("period", "event" if rows.has("event") else "rate", "unit"), "loss", _NUMBERS)
        staged = stage(rows, shape)
        _check_rates(rows, self.settings)
        number = staged.figures(shape, ("loss", *_UNCERTAINTY))
        number["loss"] = f"coalesce({number['loss']}, 0)"
        _check_numbers(rows, number)
        for key in ("perspective", "sample"):
            if getattr(rows.settings, key) is not None and not rows.has(key):
                raise missing_column(rows, key, f"Or remove {rows.entry}.{key}.")
        kept = self._chosen_perspective(rows) if rows.has("perspective") else "true"
        if rows.has("sample"):
            kept += f" AND {_chosen_samples(rows, number['sample'])}"
        if rows.has("sample_type"):
            # Oasis's tables of moments give every loss twice: as type 1, analytical, and 2, from samples.
            (last,) = rows.select(f"coalesce(max({number['sample_type']}), 0)")
            is_last = f"{number['sample_type']} = {last}"
            kept += f" AND {_keep(rows, is_last, f'another sample type than {last:.0f}')}"
        self._check_alternatives(rows, kept)
        is_gain = f"{kept} AND {number['loss']} < 0"
        rows.warn_of(is_gain, Code.NEGATIVE_AMOUNT, "a negative loss", "They are gains")
        self._insert(rows, number, kept)
        staged.reconcile(kept)

    def finish(self) -> int:
        """Fills `scenarios`, and returns the number of periods."""
        book, files = self.book, self._files
        if not files:
            raise InputError(f"{self.settings.label} has weights alone. Add {PERIOD_TABLE} to its path.")
        book.add_up("losses", "loss", files)
        if not all(rows.has("moment_0") for rows in files):
            book.con.execute("UPDATE losses SET moment = NULL WHERE moment IS NOT NULL")
        if Code.TOTALS_ADDED not in (stop.code for entry in book.entries for stop in entry.stops):
            for key in dict.fromkeys(rows.entry for rows in files if rows.named("perspective") != ""):
                self._check_repeats(key, [rows for rows in files if rows.entry == key])
        if files[0].has("rate"):
            periods = simulate_periods(book, self.settings, files[0])
        else:
            periods = PeriodTable(book, self.settings, files).fill()
        for rows in files:
            rows.found.facts.append(counted(periods, "period"))
        return periods

    def _chosen_perspective(self, rows: Rows) -> str:
        chosen, found = rows.settings.perspective, sorted(rows.distinct(_PERSPECTIVE, _MOST_VALUES))
        if chosen is None:
            is_new = not self._perspectives.issuperset(found)
            self._perspectives.update(found)
            if is_new and len(self._perspectives) > 1:
                key = "perspective" if len(found) > 1 else "path"
                message = (
                    f'column "{rows.header("perspective")}" brings the perspectives to '
                    f"{listed(sorted(self._perspectives))}, which are views of the same losses. Pick one "
                    f'with {rows.entry}.{key}, or set {rows.entry}.columns.perspective = "" if they add up.'
                )
                rows.stop(Code.TOTALS_ADDED, message, key, found[0] if len(found) > 1 else None)
            return "true"
        kept = f"{_PERSPECTIVE} = upper({literal(chosen.strip())})"
        lacking = f'"{shortened(chosen)}", only {listed(found)}'
        return _keep(rows, kept, "other perspectives", "perspective", lacking)

    def _check_alternatives(self, rows: Rows, kept: str) -> None:
        """Stops where a column that is not otherwise read tells catalogues, or gross and net, apart."""
        for role in (role for role in rows.columns if role.startswith("telling_")):
            header = rows.header(role)
            values = self._values[header_key(header)]
            was_mixed = _mixture(header, values)
            values.update(filter(None, rows.distinct(f"CASE WHEN {kept} THEN {role} END", _MOST_VALUES)))
            if not was_mixed and (mixture := _mixture(header, values)):
                kind, usual = mixture
                message = (
                    f'column "{header}" has several {kind}: {listed(sorted(values), _MOST_VALUES)}. Keep one '
                    f'with {rows.entry}.only = {{ {written_key(header)} = "{usual}" }}, or list there all '
                    "that add up."
                )
                rows.stop(Code.TOTALS_ADDED, message, "only", {header: usual})

    def _insert(self, rows: Rows, number: dict[str, str], kept: str) -> None:
        unit, unit_join = self.book.names.read(rows)
        # Rows without an event number are each an event of their own.
        unnumbered = f"chr(1) || ({rows.number * FILE_STEP} + record)" if rows.has("rate") else "NULL"
        event = next(filter(rows.has, ("event", "carried_event")), unnumbered)
        code = f"hash({', '.join(['0', *filter(rows.has, ('unit', 'summary'))])})"
        times = [role for role in rows.columns if role.startswith("moment_")]
        moment = ", ".join(f"coalesce(try_cast({role} AS DOUBLE)::VARCHAR, {role})" for role in times)
        moment = f"hash({moment})" if times else "NULL::UBIGINT"
        # Oasis writes one row for each occurrence. In other tables, rows of one event may be its parts.
        alike = f"PARTITION BY {code}, {number['sample']}, {number['period']}, {event}"
        turn = f"row_number() OVER ({alike} ORDER BY {moment}, record)" if _is_of_oasis(rows) else "1"
        rows.con.execute(
            f"""INSERT INTO losses
                SELECT {rows.identity}, {unit}, {number["loss"]}, {number["period"]}, {number["sample"]},
                    {number["weight"]}, {event}, {number["rate"]}, {_sd_parts(number)},
                    nullif({number["exposure"]}, 0), {code}, {moment}, {turn}
                FROM cells {unit_join} WHERE {kept}"""
        )
        self._files.append(rows)

    def _check_repeats(self, key: str, files: list[Rows]) -> None:
        """Stops at rows for one event and unit, which a column or a name that is not read may tell apart."""
        # An event may well strike twice in a period, or have several parts, but most events do not.
        # A few events show nothing, unless another file or a further column could hold versions.
        has_further = any("".join(rows.unused_headers()) for rows in files)
        for unit, count, event, last in self.book.con.execute(
            f"""SELECT unit, count(DISTINCT event) FILTER (times > 1), min(event) FILTER (times > 1),
                    max(last) FILTER (times > 1)
                FROM (SELECT unit, event, period, count(*) AS times, max(turn) AS turns, min(file) AS first,
                        max(file) AS last, sum(abs(loss)) AS whole, max(abs(loss)) AS largest
                    FROM losses WHERE event IS NOT NULL AND loss <> 0 AND {in_files(files)}
                    GROUP BY unit, code, event, period, sample, moment)
                GROUP BY unit HAVING sum(whole - largest) > {MATERIAL} * sum(whole)
                    AND (count(period) = 0 OR 2 * count_if(times > 1) > count(*) AND (
                        count(DISTINCT event) >= {_FEWEST_EVENTS}
                        OR bool_or(first < last OR {has_further} AND times > turns)))
                ORDER BY unit LIMIT 1"""
        ).fetchall():
            message = (
                f"{unit} has {counted(count, 'event')} with several rows, such as {shortened(event)}. "
                f"If they are versions of one loss, keep one with {key}.path, or name the column that "
                f'tells them apart in {key}.columns.perspective. If they add up, set that to "".'
            )
            self.book.files[last].stop(Code.TOTALS_ADDED, message, "columns.perspective", "")


def _as_one_table(entries: list[ScenarioSettings]) -> ScenarioSettings:
    """The entries must agree on the periods, the samples and the seed."""
    shared: dict[str, object] = {"path": list(dict.fromkeys(path for e in entries for path in e.paths))}
    problem = "The entries of data.scenarios make one table, but"
    for key in ("periods", "samples", "seed"):
        values = {getattr(entry, key) for entry in entries} - {ScenarioSettings.model_fields[key].default}
        if len(values) > 1:
            raise InputError(f"{problem} give `{key}` as {listed(sorted(values))}. Give all the same.")
        if values:
            shared[key] = values.pop()
    if len({entry.sample is None for entry in entries}) > 1:
        raise InputError(f"{problem} only some pick a `sample`. Pick one in all or in none.")
    return entries[0].model_copy(update=shared)


def _read_weights(rows: Rows) -> None:
    rows.found.shape = "the weights of a model's periods"
    find_columns(rows, {"period": "periodno", "weight": "weighting"})
    shape = Shape(("period",), "weight", _NUMBERS)
    staged = stage(rows, shape)
    number = staged.figures(shape, ())
    _check_numbers(rows, number)
    rows.con.execute(f"INSERT INTO period_weights SELECT {number['period']}, {number['weight']} FROM cells")
    staged.reconcile()


def _settle_columns(rows: Rows) -> None:
    """Finds each role's column, and keeps those that its kind of table has a use for."""
    find_columns(rows, _HEADERS)
    columns, headers = rows.columns, [header_key(header) for header in rows.part.headers]
    is_curve = "returnperiod" in headers and not rows.has("period", "rate")
    if (is_curve or "quantile" in headers) and not rows.settings.columns.model_fields_set:
        raise InputError(
            f"{rows.label} is {'an exceedance table' if is_curve else 'a table of quantiles'}, not a list "
            f"of losses. Set {rows.entry}.path to the model's period, year or event loss table."
        )
    if "type" in headers and "summaryid" in headers:  # The older Oasis tables.
        columns.setdefault("sample_type", headers.index("type"))
    for role, part in _SD_PARTS.items():
        fits = [i for i, key in enumerate(headers) if re.fullmatch(f"{_SD}(?:{part})|(?:{part}){_SD}", key)]
        if fits and rows.named(role) is None and fits[0] not in columns.values():
            columns.setdefault(role, fits[0])
    is_rate_meant = not rows.has("period") or (rows.named("rate") and not rows.named("period"))
    by_event = rows.has("rate") and is_rate_meant
    has_moments = rows.has(*_SDS) and not rows.has("sample")
    wanted = _EVENT_ROLES if by_event else (*_PERIOD_ROLES, *(_UNCERTAINTY if has_moments else ()))
    rows.found.shape = f"a model's {'event' if by_event else 'period'} loss table"
    if by_event or has_moments:
        rows.used.update(["seed"] if by_event else ["seed", "samples"])
    for role in set(columns) - {*wanted, *rows.parts("loss")}:
        if role == "sample":
            raise InputError(f"{rows.label} has samples but no periods. Use the model's period loss table.")
        position = columns.pop(role)
        if role in _CARRIED:
            columns[_CARRIED[role]] = position
    if "loss" not in columns:
        raise missing_column(rows, "loss")
    if not by_event and "period" not in columns:
        otherwise = f"An event loss table needs {rows.entry}.columns.rate instead."
        if "carried_event" in columns:
            otherwise += f" If it has no rates, set {rows.entry}.path to {PERIOD_TABLE}."
        raise missing_column(rows, "period", otherwise)
    # Further columns are staged too, if they could tell occurrences or alternatives apart.
    settled = set(map(header_key, rows.settings.filters))
    free = [(at, header) for at, header in enumerate(headers) if at not in columns.values()]
    times = sorted((header, at) for at, header in free if _MOMENT.fullmatch(header) and not by_event)
    columns.update({f"moment_{number}": at for number, (_, at) in enumerate(times)})
    for at, header in free:
        if header == "summaryid":
            columns["summary"] = at
        elif _TELLING_HEADER.search(header) and header not in settled and rows.named("perspective") != "":
            columns[f"telling_{at}"] = at


def _is_of_oasis(rows: Rows) -> bool:
    """Whether it is one of Oasis's period tables, with no further column that could divide an event."""
    headers = {header_key(header) for header in rows.part.headers}
    is_divided = rows.named("perspective") == "" or any(role.startswith("telling_") for role in rows.columns)
    is_standard = all(_OF_OASIS.fullmatch(header_key(header)) for header in rows.unused_headers())
    is_marked = not headers.isdisjoint(("summaryid", "periodweight"))
    return is_marked and rows.has("period") and is_standard and not is_divided


def _sd_parts(number: dict[str, str]) -> str:
    """The independent and correlated parts. A missing one is the rest; an unsplit whole is correlated."""
    whole, independent, correlated = (number[role] for role in ("sd", *_SD_PARTS))
    is_split = f"coalesce({independent}, 0) + coalesce({correlated}, 0) > 0"
    return (
        f"coalesce({independent}, greatest({whole} - nullif({correlated}, 0), 0)), "
        f"if({is_split}, coalesce({correlated}, greatest({whole} - {independent}, 0)), {whole})"
    )


def _check_numbers(rows: Rows, number: dict[str, str]) -> None:
    for role in ("period", "sample", "sample_type"):
        whole = f"{number[role]} = round({number[role]})"
        rows.refuse(f"NOT coalesce({whole}, false)", role, "is not a whole number. Correct it")
    is_valid = f"coalesce({number['weight']} >= 0, false)"
    rows.refuse(f"NOT {is_valid}", "weight", "is not a probability. Give one in every row")
    for role in ("rate", *_UNCERTAINTY):
        rows.refuse(f"{number[role]} < 0", role, "is negative. Correct it")
    rows.refuse(
        f"{number['exposure']} > 0 AND {number['loss']} > {number['exposure']} * (1 + 1e-6)",
        "exposure",
        "is less than the mean loss, but should be the most that the event can cost. "
        f'If the column means something else, set {rows.entry}.columns.exposure = ""',
    )


def _check_rates(rows: Rows, settings: ScenarioSettings) -> None:
    """An event table must have rates, and a period table must show that it can do without its own."""
    if rows.has("rate"):
        # Oasis writes nan or 0 for every rate where the model has none.
        if rows.count() and not rows.count("regexp_matches(rate, '^[^eE]*[1-9]')"):
            raise InputError(
                f'{rows.label} gives its events no rates in column "{rows.header("rate")}", so it does '
                f"not say how often they occur. Set {rows.entry}.path to {PERIOD_TABLE}."
            )
        problem = f"is empty. Give every event its annual rate, or use {PERIOD_TABLE}"
        rows.refuse("rate IS NULL", "rate", problem)
    if not rows.has("carried_rate") or rows.has("weight", "sample"):
        return
    if _rates_agree(rows, settings) or (rows.has("carried_event") and _events_fall_in_periods(rows)):
        return
    period, rate, key = rows.header("period"), rows.header("carried_rate"), f"{rows.entry}.columns"
    together = "" if rows.has("carried_event") else f', and event = "{period}" if that numbers them'
    raise InputError(
        f'{rows.label} has both "{period}" and "{rate}", so it could list events or periods. '
        f'For events with annual rates, set {key}.period = ""{together}. For periods, set {key}.rate = "": '
        f'they are equally likely, unless you add weight = "{rate}".'
    )


def _rates_agree(rows: Rows, settings: ScenarioSettings) -> bool:
    """Whether the rates are empty, or all once in the number of periods: then both readings have one mean."""
    rate = "coalesce(try_cast(replace(carried_rate, ',', '.') AS DOUBLE), 0)"
    periods, low, high = rows.select(f"count(DISTINCT period), min({rate}), max({rate})")
    is_once = all(abs(each * (settings.periods or periods) - 1) < 1e-3 for each in (low or 0, high or 0))
    return is_once or not rows.count("carried_rate IS NOT NULL")


def _events_fall_in_periods(rows: Rows) -> bool:
    """Whether the periods are more than a second numbering of the events, or a label that they all share."""
    periods, events, pairs, span = rows.select(
        """count(DISTINCT period), count(DISTINCT carried_event),
            count(DISTINCT (period, carried_event)) FILTER (carried_event IS NOT NULL),
            max(try_cast(period AS DOUBLE)) - min(try_cast(period AS DOUBLE)) + 1"""
    )
    return span is not None and periods > 1 and events > 0 and not periods == events == pairs == span


def _chosen_samples(rows: Rows, sample: str) -> str:
    chosen = rows.settings.sample
    low, high = rows.select(f"min({sample}), max({sample})")
    if chosen is None and high is not None and high < 0:
        chosen = _MEAN_SAMPLE
    if chosen is None:
        rows.used.add("samples")
    kept = f"{sample} >= 0" if chosen is None else f"{sample} = {chosen}"
    others = "negative sample numbers, which are statistics" if chosen is None else "other samples"
    return _keep(rows, kept, others, "sample", f"{chosen}: they run from {low or 0:.0f} to {high or 0:.0f}")


def _keep(rows: Rows, kept: str, others: str, key: str = "", lacking: str = "") -> str:
    """Notes the `others` that the condition `kept` leaves out. If that is all, `key` is set wrongly."""
    if count := rows.count(f"NOT {kept}"):
        if count == rows.count():
            raise InputError(f"{rows.label} has no {key} {lacking}. Set {rows.entry}.{key} to one it has.")
        rows.note(f"left out {counted(count, 'row')} with {others}.")
    return kept


def _mixture(header: str, values: Collection[str]) -> tuple[str, str] | None:
    """The kind of alternatives among a column's values, and the one that is usually wanted."""
    for kind, patterns in _KINDS.items():
        found = {
            header_key(value): value
            for pattern in patterns
            for value in sorted(values)
            if re.fullmatch(f"(?:{pattern})(?:events?|catalog(?:ue)?)?", header_key(value))
        }
        if len(found) > 1:
            return kind, next(iter(found.values()))
    is_of_runs = len(values) > 1 and _RUN_HEADER.search(header_key(header))
    return ("catalogues of events", min(values)) if is_of_runs else None

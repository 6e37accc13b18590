"""Reads scenario tables, and the output of catastrophe models, into the table `scenarios`."""

import re

from ..text.errors import InputError
from ..text.names import header_key
from ..text.notices import Notice
from ..text.words import counted
from .alternatives import Alternatives
from .database import Connection
from .numbers import read_figures
from .periods import fill_periods
from .rates import PERIOD_TABLE, check_rates, refuse_missing_rates, refuse_unused_rate
from .repeats import repeated_events, rows_to_keep
from .rows import Rows, find_columns, missing_column
from .settings.data import ScenarioSettings
from .staging import Shape, stage
from .units import UnitNames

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
HEADERS = {role: words.split() for role, words in _HEADERS.items()}
_PERIOD_ROLES = ("period", "unit", "loss", "weight", "sample", "sample_type", "perspective")
# What an event table may say of each loss besides its mean.
_UNCERTAINTY = ("sd", "sd_independent", "sd_correlated", "exposure")
_EVENT_ROLES = ("event", "unit", "loss", "rate", "sample_type", "perspective", *_UNCERTAINTY)
_NUMBERS = ("period", "sample", "sample_type", "loss", "weight", "rate", *_UNCERTAINTY)
_SUMMARIES = {"returnperiod": "an exceedance table", "quantile": "a table of quantiles"}
# A period table needs neither, and may leave them empty. They are staged as text, under other names.
_CARRIED = {"event": "carried_event", "rate": "carried_rate"}
# The parts of a standard deviation go by many headers: SDLossInd, StdDevCorr, Independent SD.
_SD = "(?:loss)?(?:sd|std|stdev|stddev|standarddeviation)(?:loss)?"
_SD_PARTS = {
    "sd_independent": "i|ind|indep|independent|uncorrelated",
    "sd_correlated": "c|corr?|correl|correlated",
}
# `code` is a hash of the unit as the file has it.
_LOSSES = """CREATE OR REPLACE TEMP TABLE losses (
    position BIGINT, unit VARCHAR, loss DOUBLE, period BIGINT, sample BIGINT, weight DOUBLE,
    event VARCHAR, rate DOUBLE, sd_independent DOUBLE, sd_correlated DOUBLE, exposure DOUBLE,
    file INTEGER, code UBIGINT)"""


class ScenarioReader:
    """Gathers the files' rows in the temporary table `losses`, then turns them into periods."""

    def __init__(
        self, con: Connection, settings: ScenarioSettings, names: UnitNames, notices: list[Notice]
    ) -> None:
        self.con, self.settings, self.names, self.notices = con, settings, names, notices
        self._alternatives = Alternatives()
        self._files: dict[int, Rows] = {}
        # Each perspective so far, and the first file that has it.
        self._perspectives: dict[str, str] = {}
        self._position = 0
        con.execute(_LOSSES)

    def read(self, rows: Rows) -> None:
        find_columns(rows, HEADERS)
        _settle_columns(rows)
        _check_alike(rows, next(iter(self._files.values()), rows))
        self._alternatives.check_name(rows)
        self._alternatives.carry_columns(rows)
        keys = ("period", "event" if "event" in rows.columns else "rate", "unit")
        staged = stage(rows, Shape(keys, "loss", _NUMBERS))
        refuse_missing_rates(rows)
        refuse_unused_rate(rows, self.settings)
        number, written = read_figures(rows, _NUMBERS, ("loss", *_UNCERTAINTY))
        number["loss"] = f"coalesce({number['loss']}, 0)"
        _check_numbers(rows, number)
        kept = rows_to_keep(rows, number, self._perspectives)
        self._alternatives.check_columns(rows, kept)
        check_rates(rows, number, kept)
        count, where = rows.find(f"{kept} AND {number['loss']} < 0")
        if count:
            rows.warn(
                "negative_amount", f"{counted(count, 'row')} with a negative loss ({where}), kept as gains."
            )
        self._insert(rows, number, kept)
        staged.reconcile(number["loss"], kept, written["loss"])

    def finish(self) -> int:
        """Fills `scenarios`, and returns the number of periods."""
        labels = {number: rows.label for number, rows in self._files.items()}
        self.notices.extend(repeated_events(self.con, labels))
        if any(rows.has("rate") for rows in self._files.values()):
            from .events import simulate_events

            return simulate_events(self.con, self.settings, self.notices)
        is_oasis = any(
            "periodweight" in map(header_key, rows.source.headers) for rows in self._files.values()
        )
        return fill_periods(self.con, self.settings, labels, is_oasis, self.notices)

    def _insert(self, rows: Rows, number: dict[str, str], kept: str) -> None:
        unit, unit_join = self.names.read(rows)
        position = f"{self._position} + record"
        # Rows without an event number are each an event of their own.
        unnumbered = f"chr(1) || ({position})" if "rate" in rows.columns else "NULL"
        event = next(filter(rows.has, ("event", "carried_event")), unnumbered)
        code = "hash(unit)" if "unit" in rows.columns else "0"
        self.con.execute(
            f"""INSERT INTO losses
                SELECT {position}, {unit}, {number["loss"]}, {number["period"]}, {number["sample"]},
                    {number["weight"]}, {event}, {number["rate"]},
                    {_sd_parts(number)}, nullif({number["exposure"]}, 0), {rows.number}, {code}
                FROM cells {unit_join} WHERE {kept}"""
        )
        self._files[rows.number] = rows
        self._position += rows.select("coalesce(max(record), 0)")[0]


def _settle_columns(rows: Rows) -> None:
    columns, headers = rows.columns, [header_key(header) for header in rows.source.headers]
    _refuse_summaries(rows, headers)
    if "type" in headers and "summaryid" in headers:  # The older Oasis tables.
        columns.setdefault("sample_type", headers.index("type"))
    for role, part in _SD_PARTS.items():
        fits = [i for i, key in enumerate(headers) if re.fullmatch(f"{_SD}(?:{part})|(?:{part}){_SD}", key)]
        if fits and rows.named(role) is None and fits[0] not in columns.values():
            columns.setdefault(role, fits[0])
    is_rate_meant = not rows.has("period") or (rows.named("rate") and not rows.named("period"))
    by_event = rows.has("rate") and is_rate_meant
    for role in set(columns) - {*(_EVENT_ROLES if by_event else _PERIOD_ROLES), *rows.parts("loss")}:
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


def _check_alike(rows: Rows, first: Rows) -> None:
    for role in ("period", "rate", "sample", "weight"):
        if rows.has(role) != first.has(role):
            raise InputError(
                f"{rows.label} and {first.label} are different kinds of table: only one has a {role}. "
                f"Give them the same columns, or narrow {rows.entry}.path."
            )


def _sd_parts(number: dict[str, str]) -> str:
    """The independent and correlated parts. A missing one is the rest; an unsplit whole is correlated."""
    whole, independent, correlated = (number[role] for role in ("sd", *_SD_PARTS))
    is_split = f"coalesce({independent}, 0) + coalesce({correlated}, 0) > 0"
    return (
        f"coalesce({independent}, greatest({whole} - nullif({correlated}, 0), 0)), "
        f"if({is_split}, coalesce({correlated}, greatest({whole} - {independent}, 0)), {whole})"
    )


def _refuse_summaries(rows: Rows, headers: list[str]) -> None:
    for header, what in _SUMMARIES.items():
        is_summary = header in headers and (header == "quantile" or not rows.has("period", "rate"))
        if is_summary and not rows.settings.columns.model_fields_set:
            raise InputError(
                f"{rows.label} is {what}, not a list of losses. Set {rows.entry}.path to the "
                "model's period, year or event loss table."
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

"""Reads scenario tables, and the output of catastrophe models, into the table `scenarios`."""

from .amounts import numbers
from .columns import missing_column
from .database import Connection, one_row
from .errors import InputError
from .names import header_key
from .periods import fill_periods
from .rows import Rows
from .settings.data import ScenarioSettings
from .staging import Shape, stage
from .summary import DataNotice, Load, counted
from .units import UnitNames

_PERIOD_ROLES = ("period", "unit", "loss", "weight", "sample", "sample_type")
_EVENT_ROLES = (
    "event",
    "unit",
    "loss",
    "rate",
    "sample_type",
    "sd",
    "sd_independent",
    "sd_correlated",
    "exposure",
)
_NUMBERS = (
    "period",
    "sample",
    "sample_type",
    "loss",
    "weight",
    "rate",
    "sd",
    "sd_independent",
    "sd_correlated",
    "exposure",
)
_SUMMARIES = {"returnperiod": "an exceedance table", "quantile": "a table of quantiles"}
# Oasis gives each event's analytical mean as sample -1, and other statistics under other negative numbers.
_MEAN_SAMPLE = -1
_LOSSES = """CREATE OR REPLACE TEMP TABLE losses (
    position BIGINT, unit VARCHAR, loss DOUBLE, period BIGINT, sample BIGINT, weight DOUBLE,
    event VARCHAR, rate DOUBLE, sd_independent DOUBLE, sd_correlated DOUBLE, exposure DOUBLE)"""


class ScenarioReader:
    """Gathers the files' rows in the temporary table `losses`, then turns them into periods."""

    def __init__(
        self, con: Connection, settings: ScenarioSettings, names: UnitNames, notices: list[DataNotice]
    ) -> None:
        self.con, self.settings, self.names, self.notices = con, settings, names, notices
        self._first: tuple[str, set[str]] | None = None
        self._position = 0
        self._is_oasis = False
        con.execute(_LOSSES)

    def read(self, rows: Rows) -> Load:
        self._settle_columns(rows)
        staged = stage(rows, Shape(("period", "event", "rate", "unit"), "loss", _NUMBERS))
        number = numbers(rows, _NUMBERS)
        _check_numbers(rows, number)
        kept = (
            f"{self._chosen_samples(rows, number['sample'])} AND {_chosen_type(rows, number['sample_type'])}"
        )
        count, where = rows.find(f"{kept} AND {number['loss']} < 0")
        if count:
            rows.warn(
                "negative_amount", f"{counted(count, 'row')} with a negative loss ({where}), kept as gains."
            )
        self._insert(rows, number, kept)
        return staged.reconcile(number["loss"], kept=kept)

    def finish(self) -> int:
        """Fills `scenarios`, and returns the number of periods."""
        if self._first and "rate" in self._first[1]:
            from .events import simulate_events

            return simulate_events(self.con, self.settings, self.notices)
        return fill_periods(self.con, self.settings, self._is_oasis, self.notices)

    def _settle_columns(self, rows: Rows) -> None:
        source, request, columns = rows.source, rows.request, rows.columns
        headers = [header_key(header) for header in source.headers]
        _refuse_summaries(rows, headers)
        if "type" in headers and "summaryid" in headers:  # The older Oasis tables.
            columns.setdefault("sample_type", headers.index("type"))
        named = self.settings.columns
        by_event = "rate" in columns and ("period" not in columns or (named.rate and not named.period))
        for role in set(columns) - set(_EVENT_ROLES if by_event else _PERIOD_ROLES):
            if role == "sample":
                raise InputError(
                    f"{source.label} has samples but no periods. Use the model's period loss table."
                )
            del columns[role]
        if "loss" not in columns:
            raise missing_column(source, request, "loss")
        if not by_event and "period" not in columns:
            otherwise = f"An event loss table needs {request.key('columns')}.rate instead."
            raise missing_column(source, request, "period", otherwise)
        self._is_oasis |= "periodweight" in headers
        self._check_like_first(rows)

    def _check_like_first(self, rows: Rows) -> None:
        roles = set(rows.columns) & {"period", "rate", "weight", "sample"}
        self._first = self._first or (rows.source.label, roles)
        if differences := sorted(roles ^ self._first[1]):
            raise InputError(
                f"{rows.source.label} and {self._first[0]} are different kinds of table: only one has a "
                f"{differences[0]}. Give them the same columns, or narrow {rows.request.key('path')}."
            )

    def _chosen_samples(self, rows: Rows, sample: str) -> str:
        """The SQL condition for the rows to keep."""
        chosen, key = self.settings.sample, rows.request.key("sample")
        if "sample" not in rows.columns:
            if chosen is not None:
                raise missing_column(rows.source, rows.request, "sample", f"Or remove {key}.")
            return "true"
        low, high = one_row(self.con, f"SELECT min({sample}), max({sample}) FROM cells")
        if chosen is None and high is not None and high < 0:
            chosen = _MEAN_SAMPLE
        kept = f"{sample} >= 0" if chosen is None else f"{sample} = {chosen}"
        if high is not None and not rows.find(kept)[0]:
            raise InputError(
                f"{rows.source.label} has no sample {chosen}: they run from {low:.0f} to {high:.0f}. "
                f"Set {key} to one that it has."
            )
        if chosen == _MEAN_SAMPLE:
            _warn_of_means(rows)
        if count := rows.find(f"NOT {kept}")[0]:
            reason = "negative sample numbers, which are statistics" if chosen is None else "other samples"
            rows.warn("samples_left_out", f"left out {counted(count, 'row')} with {reason}.")
        return kept

    def _insert(self, rows: Rows, number: dict[str, str], kept: str) -> None:
        unit = self.names.read(rows)
        position = f"{self._position} + record"
        # Rows without an event number are each an event of their own.
        event = "event" if "event" in rows.columns else f"chr(1) || ({position})"
        split = "sd_independent" in rows.columns or "sd_correlated" in rows.columns
        sd = f"{number['sd_independent']}, {number['sd_correlated'] if split else number['sd']}"
        self.con.execute(
            f"""INSERT INTO losses
                SELECT {position}, meaning, {number["loss"]}, {number["period"]}, {number["sample"]},
                    {number["weight"]}, {event if "rate" in rows.columns else "NULL"}, {number["rate"]},
                    {sd}, nullif({number["exposure"]}, 0)
                FROM cells JOIN unit_names ON cell = {unit} WHERE {kept}"""
        )
        self._position += one_row(self.con, "SELECT coalesce(max(record), 0) FROM cells")[0]


def _refuse_summaries(rows: Rows, headers: list[str]) -> None:
    for header, what in _SUMMARIES.items():
        if (
            header in headers
            and not rows.request.settings.columns.model_fields_set
            and (header == "quantile" or not {"period", "rate"} & set(rows.columns))
        ):
            raise InputError(
                f"{rows.source.label} is {what}, not a list of losses. Set {rows.request.key('path')} to the "
                "model's period, year or event loss table."
            )


def _check_numbers(rows: Rows, number: dict[str, str]) -> None:
    for role in ("period", "sample", "sample_type"):
        whole = f"{number[role]} = round({number[role]})"
        rows.refuse(f"NOT coalesce({whole}, false)", role, "is not a whole number. Correct it")
    rows.refuse(
        f"NOT coalesce({number['weight']} >= 0, false)",
        "weight",
        "is not a probability. Give one in every row",
    )
    for role in ("rate", "sd", "sd_independent", "sd_correlated", "exposure"):
        rows.refuse(f"{number[role]} < 0", role, "is negative. Correct it")
    rows.refuse(
        f"{number['exposure']} > 0 AND {number['loss']} > {number['exposure']} * (1 + 1e-6)",
        "exposure",
        "is less than the mean loss, but should be the most that the event can cost. "
        f'If the column means something else, set {rows.request.key("columns")}.exposure = ""',
    )


def _chosen_type(rows: Rows, sample_type: str) -> str:
    """Oasis's tables of moments give every loss twice: as type 1, analytical, and as type 2, from samples."""
    if "sample_type" not in rows.columns:
        return "true"
    (last,) = one_row(rows.con, f"SELECT coalesce(max({sample_type}), 0) FROM cells")
    if count := rows.find(f"{sample_type} <> {last}")[0]:
        rows.warn(
            "samples_left_out", f"kept sample type {last:.0f}, and left out {counted(count, 'other row')}."
        )
    if "period" in rows.columns:
        _warn_of_means(rows)
    return f"{sample_type} = {last}"


def _warn_of_means(rows: Rows) -> None:
    rows.warn(
        "mean_losses",
        "each event is taken at its mean loss, which understates the tail. A table of samples does not.",
    )

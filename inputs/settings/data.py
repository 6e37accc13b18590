"""The `[data.*]` tables: where the files are and how to read them.

A key that is not set is None, and so stays out of the data's hash: stored runs keep theirs as keys are added.
"""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from .base import AnyCase, Positive, Section, Whole

MAX_PERIODS = 10_000_000
SECTIONS = ("policies", "claims", "totals", "scenarios")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}


def _each(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def _as_text(value: Any) -> Any:
    """A sheet or a unit may be called 2024."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_cell(value: Any) -> Any:
    """A value to look for in a file, which is read as text."""
    return str(value) if isinstance(value, int | float | date) else value


def _as_day(value: Any) -> date:
    """A bare year is its 31 December."""
    text = str(value.date() if isinstance(value, datetime) else value).strip()
    try:
        return date(int(text), 12, 31) if re.fullmatch("[0-9]{4}", text) else date.fromisoformat(text)
    except ValueError:
        raise ValueError("must be a date such as 2024-09-30, or a year") from None


def _one_character(separator: str) -> str:
    separator = _SEPARATOR_NAMES.get(separator.lower(), separator)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise ValueError('must be one character, such as ";", or "tab"')
    return separator


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('must name an encoding, such as "utf-8", "cp1252" or "utf-16"') from None
    return name


Header = Annotated[str, BeforeValidator(_as_text)]
Name = Annotated[Header, Field(pattern=r"\S")]
Names = Name | Annotated[list[Name], Field(min_length=1)]
# The columns of a list are added up, or together make a claim's number.
Sum = Header | Annotated[list[Name], Field(min_length=1, max_length=200)]
Cell = Annotated[str, BeforeValidator(_as_cell)]
Year = Annotated[Whole, Field(ge=0, le=2200)]
DateOrigin = Literal["excel", "excel_1904", "sas", "stata", "r", "unix", "spss"]
Figure = Literal["incurred", "paid", "outstanding", "claims", "premium"]


class Columns(Section):
    """The header of each column whose header is not its standard name; "" for a column to ignore."""

    unit: Header | None = None


class PolicyColumns(Columns):
    policy: Header | None = None
    year: Header | None = None
    date: Header | None = None
    premium: Sum | None = None
    exposure: Header | None = None
    start: Header | None = None
    end: Header | None = None
    contracts: Header | None = None
    claims: Sum | None = None
    amount: Sum | None = None
    deductible: Header | None = None
    claim_limit: Header | None = None


class ClaimColumns(Columns):
    policy: Header | None = None
    year: Header | None = None
    date: Header | None = None
    amount: Sum | None = None
    deductible: Header | None = None
    claim_limit: Header | None = None
    claim: Sum | None = None
    valued: Header | None = None
    reported: Header | None = None
    paid: Sum | None = None
    reserve: Header | None = None
    month: Header | None = None


class TotalColumns(Columns):
    """`period` and `valued_period` have the quarter or month, beside a bare `year` and `valued`."""

    year: Header | None = None
    period: Header | None = None
    valued: Header | None = None
    valued_period: Header | None = None
    lag: Header | None = None
    premium: Sum | None = None
    incurred: Sum | None = None
    paid: Sum | None = None
    outstanding: Sum | None = None
    contracts: Header | None = None
    claims: Sum | None = None


class ScenarioColumns(Columns):
    period: Header | None = None
    loss: Sum | None = None
    weight: Header | None = None
    sample: Header | None = None
    sample_type: Header | None = None
    perspective: Header | None = None
    event: Header | None = None
    rate: Header | None = None
    sd: Header | None = None
    sd_independent: Header | None = None
    sd_correlated: Header | None = None
    exposure: Header | None = None


class FileSettings(Section):
    """One file or several. What is not stated is recognised, or else asked for."""

    path: Names
    columns: Columns = Columns()
    unit: Name | None = None
    units: dict[str, Name] = Field(default_factory=dict)
    sheet: Names | None = None
    table: Names | None = None
    header_row: Annotated[Whole, Field(ge=1)] | None = None
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], AnyCase] | None = None
    date_origin: Annotated[DateOrigin, AnyCase] | None = None
    only: dict[Name, Cell | Annotated[list[Cell], Field(min_length=1)]] | None = None
    scale: Annotated[Positive, Field(le=1e12)] | None = None

    @property
    def paths(self) -> list[str]:
        return _each(self.path)

    @property
    def label(self) -> str:
        return ", ".join(self.paths)

    @property
    def filters(self) -> dict[str, list[str]]:
        """Each header under `only`, with the values to keep."""
        return {header: _each(values) for header, values in (self.only or {}).items()}

    def parts(self, noun: str) -> list[str]:
        """The names under `sheet` or under `table`."""
        return _each(getattr(self, noun) or [])


class PolicySettings(FileSettings):
    """One row a contract and year, or a transaction on one."""

    columns: PolicyColumns = PolicyColumns()  # pyright: ignore[reportIncompatibleVariableOverride]
    year: Year | None = None
    rows: Annotated[Literal["policies", "transactions"], AnyCase] | None = None
    exposure_in: Annotated[Literal["years", "months", "days"], AnyCase] | None = None
    premium_for: Annotated[Literal["exposure", "year", "month"], AnyCase] | None = None
    amounts: Annotated[Literal["total", "average"], AnyCase] | None = None


class ClaimSettings(FileSettings):
    """One row a claim, or a payment or valuation of one."""

    columns: ClaimColumns = ClaimColumns()  # pyright: ignore[reportIncompatibleVariableOverride]
    year: Year | None = None
    rows: Annotated[Literal["claims", "payments", "valuations"], AnyCase] | None = None
    amounts: Annotated[Literal["ground_up", "net"], AnyCase] | None = None


class TotalSettings(FileSettings):
    """One row a unit and origin year, or a triangle. `triangle` says what the columns across it hold."""

    columns: TotalColumns = TotalColumns()  # pyright: ignore[reportIncompatibleVariableOverride]
    year: Year | None = None
    cumulative: bool | None = None
    triangle: Annotated[Figure, AnyCase] | None = None
    origins: Annotated[Literal["down", "across"], AnyCase] | None = None
    lags_in: Annotated[Literal["years", "half_years", "quarters", "months"], AnyCase] | None = None


class ScenarioSettings(FileSettings):
    """One row a loss: a period or year loss table, or an event loss table to simulate periods from."""

    columns: ScenarioColumns = ScenarioColumns()  # pyright: ignore[reportIncompatibleVariableOverride]
    periods: Annotated[Whole, Field(ge=1, le=MAX_PERIODS)] | None = None
    sample: Whole | None = None
    samples: Annotated[Whole, Field(ge=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 1
    perspective: Name | None = None


_Entries = Field(min_length=1, max_length=1000)


class DataSettings(Section):
    """Each table is one entry, or a list of them."""

    policies: PolicySettings | Annotated[list[PolicySettings], _Entries] | None = None
    claims: ClaimSettings | Annotated[list[ClaimSettings], _Entries] | None = None
    scenarios: ScenarioSettings | Annotated[list[ScenarioSettings], _Entries] | None = None
    totals: TotalSettings | Annotated[list[TotalSettings], _Entries] | None = None
    valuation_date: Annotated[date, BeforeValidator(_as_day)] | None = None

    @field_validator(*SECTIONS, mode="before")
    @classmethod
    def _entries_are_tables(cls, value: Any) -> Any:
        if isinstance(value, str) or (isinstance(value, list) and any(isinstance(v, str) for v in value)):
            raise ValueError('must be a table, such as { path = "file.csv" }, or a list of tables')
        return value

    def entries(self, section: str) -> list[Any]:
        """The settings of each entry of a table; none if it is left out."""
        value = getattr(self, section)
        return value if isinstance(value, list) else [value] if value else []

    def label(self, section: str) -> str:
        return ", ".join(dict.fromkeys(entry.label for entry in self.entries(section)))

"""The `[data.*]` tables: where the files are and how to read them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from .base import AnyCase, Section, Whole

MAX_PERIODS = 10_000_000
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}


def _each(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def _as_text(value: Any) -> Any:
    """A sheet or a unit may be called 2024."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


Name = Annotated[str, BeforeValidator(_as_text), Field(pattern=r"\S")]
Names = Name | Annotated[list[Name], Field(min_length=1)]
Header = Annotated[str, BeforeValidator(_as_text)]


class Columns(Section):
    """The header of each column whose header is not its standard name; "" for a column to ignore."""

    unit: Header | None = None


class PolicyColumns(Columns):
    policy: Header | None = None
    year: Header | None = None
    date: Header | None = None
    premium: Header | None = None
    exposure: Header | None = None


class ClaimColumns(Columns):
    policy: Header | None = None
    year: Header | None = None
    date: Header | None = None
    amount: Header | None = None
    deductible: Header | None = None
    claim_limit: Header | None = None


class ScenarioColumns(Columns):
    period: Header | None = None
    loss: Header | None = None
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
    """One file or several. The keys after `units` are needed only where a file is ambiguous."""

    path: Names
    columns: Columns = Columns()
    unit: Name | None = None
    units: dict[str, Name] = Field(default_factory=dict)
    sheet: Names | None = None
    table: Names | None = None
    header_row: Annotated[Whole, Field(ge=1)] | None = None
    encoding: Name | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], AnyCase] | None = None

    @property
    def paths(self) -> list[str]:
        return _each(self.path)

    @property
    def label(self) -> str:
        return ", ".join(self.paths)

    def parts(self, noun: str) -> list[str]:
        """The names under `sheet` or under `table`."""
        return _each(getattr(self, noun) or [])

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        value = _SEPARATOR_NAMES.get(value.lower(), value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n\0':
            raise ValueError('must be one character, such as ";", or "tab"')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(value or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('must name an encoding, such as "utf-8", "cp1252" or "utf-16"') from None
        return value


class PolicySettings(FileSettings):
    """One row a contract and year."""

    columns: PolicyColumns = PolicyColumns()  # pyright: ignore[reportIncompatibleVariableOverride]


class ClaimSettings(FileSettings):
    """One row a claim."""

    columns: ClaimColumns = ClaimColumns()  # pyright: ignore[reportIncompatibleVariableOverride]


class ScenarioSettings(FileSettings):
    """One row a loss: a period or year loss table, or an event loss table to simulate periods from."""

    columns: ScenarioColumns = ScenarioColumns()  # pyright: ignore[reportIncompatibleVariableOverride]
    periods: Annotated[Whole, Field(ge=1, le=MAX_PERIODS)] | None = None
    sample: Whole | None = None
    samples: Annotated[Whole, Field(ge=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 1
    perspective: Name | None = None


class DataSettings(Section):
    policies: PolicySettings | None = None
    claims: ClaimSettings | None = None
    scenarios: ScenarioSettings | None = None

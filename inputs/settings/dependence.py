"""[dependence]: how the units' losses move together."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from .base import AnyCase, Keys, Number, Positive, Section, also_spelt, as_number, as_written, keyword

USUAL_CORRELATION = 0.25

Correlation = float | list[list[float]] | Literal["estimate"]
CopulaName = Literal[
    "gaussian", "t", "clayton", "gumbel", "survival-clayton", "survival-gumbel", "independent"
]
_HYPHENATED = also_spelt(survival_clayton="survival-clayton", survival_gumbel="survival-gumbel")


def _coefficient(value: Any) -> float:
    if not -1 <= (coefficient := as_number(value)) <= 1:
        raise ValueError(f"a correlation is a number from -1 to 1, such as 0.25, not {value!r}")
    return coefficient


def _correlation(value: Any) -> Correlation:
    if keyword(value) == "estimate":
        return "estimate"
    if not isinstance(value, list):
        return _coefficient(value)
    if not value or any(not isinstance(row, list) or len(row) != len(value) for row in value):
        raise ValueError("a matrix must be square, such as [[1, 0.3], [0.3, 1]]")
    return [[_coefficient(entry) for entry in row] for row in value]


class DependenceSettings(Section):
    copula: Annotated[CopulaName, _HYPHENATED] = "gaussian"
    correlation: Annotated[Correlation, PlainValidator(_correlation)] | None = None
    df: Annotated[Number, Field(ge=1)] | None = None
    theta: Positive | None = None
    tau: Annotated[Number, Field(gt=-1, lt=1)] | None = None
    between: Annotated[Literal["totals", "shocks"], AnyCase] = "totals"
    count_correlation: Annotated[Correlation, PlainValidator(_correlation)] = 0.0
    units: list[str] | None = None
    shared_claims: bool = False

    @as_written
    def _usual_correlation(cls, table: Keys) -> Keys:
        """A table that correlates only the counts leaves the losses apart."""
        if keyword(table.get("copula", "gaussian")) not in ("gaussian", "t"):
            return table
        if table.get("correlation") == USUAL_CORRELATION:
            return table
        is_stated = any(table.get(key) is not None for key in ("correlation", "tau", "theta"))
        if is_stated or table.get("count_correlation"):
            return table | {"shared_claims": False}
        return {"shared_claims": "copula" not in table} | table | {"correlation": USUAL_CORRELATION}

    @model_validator(mode="after")
    def _parameters_fit_the_copula(self) -> Self:
        if self.count_correlation == "estimate":
            raise ValueError("count_correlation cannot be estimated: give a number or a matrix")
        # `--set dependence.copula=independent` must work on settings that name a correlation.
        if self.copula == "independent":
            return self
        elliptical = self.copula in ("gaussian", "t")
        own = "correlation" if elliptical else "theta"
        if elliptical and self.theta is not None:
            raise ValueError(f"the {self.copula} copula takes correlation or tau, not theta")
        if getattr(self, own) is not None and self.tau is not None:
            raise ValueError(f"give {own} or tau, not both")
        only_counts = self.copula == "gaussian" and self.count_correlation != 0
        if getattr(self, own) is None and self.tau is None and not only_counts:
            raise ValueError(f"the {self.copula} copula needs {own} or tau")
        if self.copula == "t" and self.df is None:
            raise ValueError("the t copula needs df, its degrees of freedom, such as 4")
        return self

"""How firm each choice of treaty is, for the terminal and the report."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from ..sql.results import Results, Row
from ..text.numbers import amount, level, percent
from ..text.words import in_prose
from .tables import Column, Kind, Table, table
from .words import quoted

_TERMS = {
    "share": "share",
    "retention": "retention",
    "cover_limit": "limit",
    "annual_deductible": "annual deductible",
    "annual_limit": "annual limit",
}


@dataclass(frozen=True)
class Choice:
    """One treaty's rows of `stress_treaties`."""

    chosen: Row
    others: list[Row]

    def in_words(self, option: Row) -> str:
        """By the terms in which the options differ."""
        if not option["bought"]:
            return "not bought"
        offered = [each for each in (self.chosen, *self.others) if each["bought"]]
        differing = [key for key in _TERMS if len({each[key] for each in offered}) > 1]
        if (
            "cover_limit" in differing
            and len({(each["annual_limit"] or 0) / each["cover_limit"] for each in offered}) == 1
        ):
            differing = [key for key in differing if key != "annual_limit"]  # it follows from the limit
        terms = (
            f"{_TERMS[key]} {(level if key == 'share' else amount)(option[key] or 0)}" for key in differing
        )
        return ", ".join(terms) or "bought"

    @property
    def runner_up(self) -> str | None:
        other = max(self.others, key=lambda option: option["sample_share"] or 0)
        return (
            f"{self.in_words(other)} ({percent(other['sample_share'], 0)})" if other["sample_share"] else None
        )

    def against(self, column: str) -> list[str] | None:
        """The rivals or stresses that choose otherwise; None if none has a plan."""
        if self.chosen[column] is None:
            return None
        return [name for option in self.others for name in json.loads(option[column])]

    def verdict(self, column: str) -> str | None:
        against = self.against(column)
        return None if against is None else f"differ: {', '.join(against)}" if against else "agree"


def choices_of(stress: Results) -> list[Choice]:
    return [
        Choice(chosen, stress.dicts("stress_treaties", name=chosen["name"], chosen=False))
        for chosen in stress.dicts("stress_treaties", chosen=True)
    ]


def firm_choices(stress: Results, firm: float, rivals: str) -> Iterator[str]:
    """A choice is firm if this share of the samples make it, and `rivals` do."""
    choices = choices_of(stress)
    tests = [f"in {level(firm)} of the samples or more"] * any(
        c.chosen["sample_share"] is not None for c in choices
    )
    tests += [f"under {rivals}"] * any(c.against("rivals") is not None for c in choices)
    doubtful = [
        quoted(choice.chosen["name"])
        for choice in choices
        if choice.against("rivals")
        or (choice.chosen["sample_share"] is not None and choice.chosen["sample_share"] < firm)
    ]
    where = " and ".join(tests)
    if tests and doubtful:
        yield f"The choice of {in_prose(doubtful, 120)} does not hold {where}."
    elif tests:
        yield f"Every choice of treaty holds {where}."
    elif choices:
        yield "No sample or rival model tests the choice of treaties."
    if shaken := [quoted(choice.chosen["name"]) for choice in choices if choice.against("stresses")]:
        yield f"Some stresses choose otherwise for {in_prose(shaken, 120)}."


def choices_table(stress: Results) -> Table | None:
    rows = [
        {
            "name": choice.chosen["name"],
            "choice": choice.in_words(choice.chosen),
            "share": choice.chosen["sample_share"],
            "runner_up": choice.runner_up,
            "rivals": choice.verdict("rivals"),
            "stresses": choice.verdict("stresses"),
        }
        for choice in choices_of(stress)
    ]
    columns = [
        Column("Treaty", "name"),
        Column("The plan's choice", "choice"),
        Column("Samples that agree", "share", Kind.PERCENT),
        Column("Their next choice", "runner_up"),
        Column("Rival models", "rivals"),
        Column("Stresses", "stresses"),
    ]
    return table("Choices of treaty", rows, columns)

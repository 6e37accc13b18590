"""How firm each choice of treaty is, and what tests a choice, for the terminal and the report."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..sql.results import Results
from ..sql.rows.stress import StressCaseRow, StressSummaryRow, StressTreatyRow
from ..text.numbers import amount, level, percent
from ..text.words import in_prose
from .tables import Column, Kind, Table, table
from .words import quoted, terms_of

FIRM = 0.8  # of the samples


@dataclass(frozen=True)
class TreatyChoice:
    """One treaty's rows of `stress_treaties`."""

    chosen: StressTreatyRow
    others: list[StressTreatyRow]

    def in_words(self, option: StressTreatyRow) -> str:
        """By the terms in which the options differ."""
        if not option.bought:
            return "not bought"
        offered = [each for each in (self.chosen, *self.others) if each.bought]
        differing = [term for term in terms_of(option) if len({terms_of(each)[term] for each in offered}) > 1]
        if len({(each.annual_limit or 0) / each.cover_limit for each in offered if each.cover_limit}) == 1:
            differing = [term for term in differing if term != "annual limit"]  # it follows from the limit
        shown = (
            f"{term} {(level if term == 'share' else amount)(terms_of(option)[term] or 0)}"
            for term in differing
        )
        return ", ".join(shown) or "bought"

    @property
    def runner_up(self) -> str | None:
        other = max(self.others, key=lambda option: option.sample_share or 0)
        return f"{self.in_words(other)} ({percent(other.sample_share, 0)})" if other.sample_share else None

    @property
    def rivals_against(self) -> list[str] | None:
        """Those that choose otherwise; None if none has a plan."""
        return None if self.chosen.rivals is None else [n for each in self.others for n in each.rivals or ()]

    @property
    def stresses_against(self) -> list[str] | None:
        return (
            None if self.chosen.stresses is None else [n for each in self.others for n in each.stresses or ()]
        )

    @property
    def is_firm(self) -> bool:
        share = self.chosen.sample_share
        return not self.rivals_against and (share is None or share >= FIRM)


def _choices(stress: Results) -> list[TreatyChoice]:
    options = stress.rows(StressTreatyRow)
    return [
        TreatyChoice(chosen, [other for other in options if other.name == chosen.name and not other.chosen])
        for chosen in options
        if chosen.chosen
    ]


def rivals_tried(stress: Results) -> list[StressCaseRow]:
    return [case for case in stress.rows(StressCaseRow) if case.kind == "rival" and case.status != "skipped"]


def every_rival(stress: Results) -> str:
    have_plans = all(case.best_profit is not None for case in rivals_tried(stress))
    return "every rival model" if have_plans else "every rival model that has a plan"


def tests_made(stress: Results) -> str:
    """Where a firm move or choice holds. Empty if no sample and no rival has a plan."""
    [summary] = stress.rows(StressSummaryRow)
    tests = [f"in {level(FIRM)} of the samples or more"] if summary.samples_planned else []
    if any(case.best_profit is not None for case in rivals_tried(stress)):
        tests.append(f"under {every_rival(stress)}")
    return " and ".join(tests)


def verdict(against: list[str] | None) -> str | None:
    return None if against is None else f"differ: {', '.join(against)}" if against else "agree"


def firm_choices(stress: Results) -> Iterator[str]:
    choices, where = _choices(stress), tests_made(stress)
    if unsure := [quoted(choice.chosen.name) for choice in choices if not choice.is_firm]:
        yield f"The choice of {in_prose(unsure, 120)} does not hold {where}."
    elif choices and where:
        yield f"Every choice of treaty holds {where}."
    elif choices:
        yield "No sample or rival model tests the choice of treaties."
    if shaken := [quoted(choice.chosen.name) for choice in choices if choice.stresses_against]:
        yield f"Some stresses choose otherwise for {in_prose(shaken, 120)}."


def choices_table(stress: Results) -> Table | None:
    choices = _choices(stress)
    columns = [
        Column("Treaty", [choice.chosen.name for choice in choices]),
        Column("The plan's choice", [choice.in_words(choice.chosen) for choice in choices]),
        Column("Samples that agree", [choice.chosen.sample_share for choice in choices], Kind.PERCENT),
        Column("Their next choice", [choice.runner_up for choice in choices]),
        Column("Rival models", [verdict(choice.rivals_against) for choice in choices]),
        Column("Stresses", [verdict(choice.stresses_against) for choice in choices]),
    ]
    return table("Choices of treaty", columns)

"""Reserves and [[other_risks]] as risks of the book."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...inputs.settings import Settings
from ...models.distributions import Constant, Normal
from ...models.distributions.predictive import StudentFour
from ...models.loss.book import Book
from ...models.loss.other_risks import RESERVES, UNDERWRITING, OtherRisk
from ...models.loss.sources import Shock
from ...text.codes import Code
from ...text.names import name_key
from ...text.notices import Notice, Stop
from .book import UnitSource, stated_distribution
from .naming import bad_setting

# Where nothing shows when losses are paid: each year, a third of what is left.
_USUAL_PAYMENTS = tuple((2 / 3) ** year / 3 for year in range(40))


def with_other_risks(
    book: Book, settings: Settings, sources: Sequence[UnitSource]
) -> tuple[Book, list[Notice]]:
    book = replace(book, other_risks=(*_reserves(settings, sources), *_other_risks(settings, book)))
    return book, list(_notices(settings, book))


def _reserves(settings: Settings, sources: Sequence[UnitSource]) -> Iterator[OtherRisk]:
    """The risk is the rise in past years' ultimates over one year. A stated reserve outranks a triangle's."""
    correlation = settings.reserves.correlation
    for source in sources:
        if stated := source.own.reserve:
            amount, change = stated.mean, Normal(0.0, stated.sd)
        elif (found := source.reserve) and (found.amount or found.change_scale):
            amount, change = (
                found.amount,
                StudentFour(found.change_scale) if found.change_scale else Constant(0.0),
            )
        else:
            continue
        yield OtherRisk(RESERVES, Shock(change), correlation, source.name, amount, _run_off(source))


def _run_off(source: UnitSource) -> tuple[float, ...]:
    """A triangle's reserves run off by origin year, and a stated one as that of a steady book does."""
    pattern = np.array(source.payments or _USUAL_PAYMENTS)
    by_age = () if source.own.reserve or not source.reserve else source.reserve.by_age
    if not by_age:
        by_age = [(age, pattern[age:].sum()) for age in range(1, pattern.size)]
    payments = np.zeros(pattern.size)
    for age, amount in by_age:
        left = np.maximum(pattern[max(age, 1) :], 0.0)
        left = left if left.sum() > 0 else np.ones(1)  # what outlasts the pattern is paid next year
        payments[: left.size] += amount * left / left.sum()
    # Origins of opposite signs can cancel, and then their shares mean nothing.
    is_clear = abs(payments.sum()) > 0.1 * np.abs(payments).sum()
    return tuple((payments / payments.sum()).tolist()) if is_clear else (1.0,)


def _other_risks(settings: Settings, book: Book) -> Iterator[OtherRisk]:
    taken = {name_key(name) for name in (RESERVES, UNDERWRITING, *book.names)}
    for number, asked in enumerate(settings.other_risks):
        if name_key(asked.name) in taken:
            raise bad_setting(
                f"other_risks.{number}.name",
                f'"{asked.name}" names a unit, another risk or a part of the capital. Choose another name',
            )
        taken.add(name_key(asked.name))
        yield OtherRisk(
            asked.name,
            Shock(stated_distribution(asked.loss, f"other_risks.{number}.loss")),
            asked.correlation,
        )


def _notices(settings: Settings, book: Book) -> Iterator[Notice]:
    for number, asked in enumerate(settings.other_risks):
        # The default is lowered to what is possible, and a stated correlation is not.
        most, key = book.links.most_correlation, f"other_risks.{number}.correlation"
        if abs(asked.correlation) > most + 1e-9 and "correlation" in asked.model_fields_set:
            message = (
                f'"{asked.name}" cannot be correlated at {asked.correlation:g} with each of so many units '
                f"that are so far apart. Set {key} to {math.floor(100 * most) / 100:g} at most in size, "
                "or raise that of [dependence]."
            )
            yield Stop(Code.SETTING_IMPLAUSIBLE, message, setting=key)
    if book.other_risks and settings.plan and settings.plan.other_capital:
        yield Notice(
            Code.OTHER_CAPITAL_TWICE,
            "plan.other_capital is set aside on top of the reserves and other risks that the capital covers. "
            "Lower it by whatever it holds for them.",
        )

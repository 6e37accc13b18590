"""How firm each choice of treaty is: which cases' own best plans take which option."""

from collections.abc import Iterator, Sequence

from ...models.reinsurance.cover import Cover
from ...models.reinsurance.treaty import NO_COVER
from ...rows.stress import StressTreatyRow
from ..studies.parent import Parent
from .trial import Case, Trial


def treaty_choice_rows(parent: Parent, tried: Sequence[tuple[Case, Trial]]) -> Iterator[StressTreatyRow]:
    if parent.plan is None:
        return
    planned = [(case, trial.best.plan.options) for case, trial in tried if trial.best]

    def taking(kind: str, t: int, option: int) -> list[str] | None:
        cases = [(case.name, options[t]) for case, options in planned if case.kind == kind]
        return [name for name, taken in cases if taken == option] if cases else None

    samples = sum(case.kind == "sample" for case, _ in planned)
    for t, treaty in enumerate(parent.model.engine.programme.treaties):
        for option in treaty.choices if len(treaty.choices) > 1 else ():
            cover = Cover(share=0.0) if option == NO_COVER else treaty.covers[option]
            yield StressTreatyRow(
                name=treaty.name,
                option=None if option == NO_COVER else option,
                bought=option != NO_COVER,
                retention=cover.retention,
                cover_limit=cover.limit,
                share=cover.share,
                annual_deductible=cover.annual_deductible or None,
                annual_limit=cover.most_in_a_year,
                chosen=option == parent.plan.options[t],
                sample_share=len(taking("sample", t, option) or ()) / samples if samples else None,
                rivals=taking("rival", t, option),
                stresses=taking("stress", t, option),
            )

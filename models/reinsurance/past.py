"""What treaties would have paid on a year's known claims."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Vector
from .cascade import Cascade
from .kinds import Cession, Subject
from .order import stages_of
from .treaty import NO_COVER, Options, Treaty


@dataclass(frozen=True)
class KnownYear:
    """One unit's. `weights` say how many claims each stands for, and `premiums` what each treaty covers."""

    loss: float
    claims: Vector
    weights: Vector
    premiums: Mapping[int, float] = field(default_factory=dict)


def cede_year(
    treaties: Sequence[Treaty], options: Options, year: Mapping[int, KnownYear]
) -> dict[int, Cession]:
    """By treaty number, for those that are bought and cover one of the year's units."""
    claims = Cascade({index: own.claims for index, own in year.items()})
    losses = Cascade({index: np.array([own.loss]) for index, own in year.items()})
    cessions = {}
    for t, (treaty, option, stage) in enumerate(zip(treaties, options, stages_of(treaties), strict=True)):
        covered = [index for index in treaty.units if index in year]
        if option == NO_COVER or not covered:
            continue
        cover = treaty.covers[option]
        taken = {index: cover.ceded(seen) for index, seen in claims.seen_by(stage, covered).items()}
        subject = Subject(
            losses.seen_by(stage, covered),
            {index: np.array([taken[index] @ year[index].weights]) for index in covered},
            {index: year[index].premiums.get(t, 0.0) for index in covered},
            treaty.commission,
        )
        cessions[t] = treaty.form.cede(cover, subject)
        losses.take(cessions[t].recoveries)
        claims.take(taken)
    return cessions

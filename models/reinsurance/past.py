"""What treaties would have paid on a year's known claims."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Vector
from .kinds import Cession, Subject
from .treaties import NO_COVER, Options, Treaty


@dataclass(frozen=True)
class KnownYear:
    """One unit's. `weights` say how many claims each stands for."""

    loss: float
    claims: Vector
    weights: Vector


def cede_year(
    treaties: Sequence[Treaty], options: Options, year: Mapping[int, KnownYear]
) -> dict[int, Cession]:
    """By treaty number, for those that are bought and cover one of the year's units."""
    claims = {index: own.claims for index, own in year.items()}
    losses = {index: np.array([own.loss]) for index, own in year.items()}
    cessions = {}
    for t, (treaty, option) in enumerate(zip(treaties, options, strict=True)):
        covered = [index for index in treaty.units if index in year]
        if option == NO_COVER or not covered:
            continue
        cover = treaty.covers[option]
        taken = {index: cover.ceded(claims[index]) for index in covered}
        in_layer = {index: np.array([taken[index] @ year[index].weights]) for index in covered}
        cessions[t] = treaty.form.cede(cover, Subject({index: losses[index] for index in covered}, in_layer))
        for index in covered:
            losses[index] = losses[index] - cessions[t].recoveries[index]
            if treaty.form.keeps_claims_apart(cover):
                claims[index] = claims[index] - taken[index]
    return cessions

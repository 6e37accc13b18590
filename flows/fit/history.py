"""Each unit's triangles with their premiums and levels, developed as the settings ask."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...inputs.settings import Settings
from ...models.arrays import Indices, Vector
from ...models.fitting.levels import Levels
from ...models.reserving.history import History
from ...models.reserving.triangle import Triangle
from ...text.errors import InputError
from ...text.notices import ModelError
from .settings import own_settings, reserve_options


@contextmanager
def developing(name: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise InputError(f"{name} cannot be developed. {error}") from None


def history_of(
    settings: Settings,
    name: str,
    levels: Levels,
    years: Indices,
    triangles: tuple[Triangle | None, Triangle | None],
    premiums: Vector,
    exposures: Vector,
    earned: Vector | None = None,
) -> History:
    """`premiums` are as recorded. They and `exposures` are NaN where unknown."""
    own = own_settings(settings, name)
    has_premiums, volumes = bool((premiums > 0).any()), exposures
    if has_premiums:
        volumes = premiums * [levels.premium(year) for year in years.tolist()]
    elif own and own.premium and (options := reserve_options(settings, name)):
        has_premiums = options.method == "bornhuetter_ferguson"
        volumes = exposures * (own.premium if has_premiums else 1.0)
    return History(
        name,
        years,
        *triangles,
        volumes=np.where(volumes > 0, volumes, 0.0),
        inflation=np.array([levels.inflation(year) for year in years.tolist()]),
        earned=np.ones(years.size) if earned is None else earned,
        stated_factors=np.array([levels.to_ultimate(year) for year in years.tolist()]),
        has_premiums=has_premiums,
    )

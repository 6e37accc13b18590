"""Losses or premiums on their way down the treaties."""

from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

from ..arrays import Vector

Amount = TypeVar("Amount", Vector, float)


class Cascade(Generic[Amount]):
    """By unit number. The treaties of one stage see the same amount, and the next stage what they leave."""

    def __init__(self, amounts: Mapping[int, Amount]) -> None:
        self.amounts: dict[int, Amount] = dict(amounts)
        self._seen: dict[int, tuple[int, Amount]] = {}

    def seen_by(self, stage: int, units: Iterable[int]) -> dict[int, Amount]:
        seen = {}
        for index in units:
            if index not in self._seen or self._seen[index][0] != stage:
                self._seen[index] = (stage, self.amounts[index])
            seen[index] = self._seen[index][1]
        return seen

    def take(self, ceded: Mapping[int, Amount]) -> None:
        for index, amount in ceded.items():
            self.amounts[index] = self.amounts[index] - amount

"""The kinds of treaty. A new kind is a new class in `KINDS`, and its settings."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Vector
from ..loss.book import Unit
from .cover import Cover

Columns = dict[int, Vector]  # amounts by year, for each unit number


@dataclass(frozen=True)
class Subject:
    """What a treaty sees of the units that it covers."""

    losses: Mapping[int, Vector]
    in_layer: Mapping[int, Vector]  # what `Cover.ceded` takes of each claim or event, added up


@dataclass(frozen=True)
class Cession:
    recoveries: Columns


class TreatyKind(ABC):
    name: ClassVar[str]
    is_proportional: ClassVar[bool] = False  # it takes one share of every loss, whatever its size
    acts_on_claims: ClassVar[bool] = False  # its terms meet each claim or event, and so never a shock

    @abstractmethod
    def cede(self, cover: Cover, subject: Subject) -> Cession: ...

    @abstractmethod
    def ties_units(self, cover: Cover) -> bool:
        """Whether what it pays for one unit depends on the year of another."""

    def acts_on_sums(self, cover: Cover, unit: Unit) -> bool:
        """Whether its terms meet the loss of all the unit's contracts together."""
        return self.ties_units(cover) or (self.acts_on_claims and unit.table is not None)

    def keeps_claims_apart(self, cover: Cover) -> bool:
        """Whether what it leaves of each claim is known, so that a treaty on each claim can follow."""
        return True


class QuotaShare(TreatyKind):
    name = "quota_share"
    is_proportional = True

    def cede(self, cover: Cover, subject: Subject) -> Cession:
        return Cession({index: cover.share * loss for index, loss in subject.losses.items()})

    def ties_units(self, cover: Cover) -> bool:
        return False


class ExcessOfLoss(TreatyKind):
    name = "excess"
    acts_on_claims = True

    def cede(self, cover: Cover, subject: Subject) -> Cession:
        return Cession(dict(subject.in_layer))

    def ties_units(self, cover: Cover) -> bool:
        return False


class StopLoss(TreatyKind):
    """The units share the recovery as they share the loss."""

    name = "stop_loss"

    def cede(self, cover: Cover, subject: Subject) -> Cession:
        part = cover.part_of(total_of(subject.losses))
        return Cession({index: part * loss for index, loss in subject.losses.items()})

    def ties_units(self, cover: Cover) -> bool:
        return True

    def keeps_claims_apart(self, cover: Cover) -> bool:
        return False


KINDS: dict[str, TreatyKind] = {kind.name: kind for kind in (QuotaShare(), ExcessOfLoss(), StopLoss())}


def total_of(columns: Mapping[int, Vector]) -> Vector:
    first, *others = columns.values()
    return sum(others, first)

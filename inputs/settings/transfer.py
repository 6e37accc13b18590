"""[transfer]: a loss, and the parties among whom its layers are shared."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from .base import AnyLevel, Fraction, Level, NonNegative, Number, Section, also_spelt
from .treaties import PriceSettings
from .units import DistributionSettings

MAX_PARTIES = 30
_COMPANY_KEYS = ("measure", "level", "upper_level", "cost_of_capital", "recovery_rate")


def _additive(name: Any) -> Any:
    if name in ("sd", "shortfall"):
        raise ValueError(
            f'"{name}" does not add up over layers, so it cannot choose them; use var, es or truncated_tvar'
        )
    return name


def _principle(value: Any) -> Any:
    if not isinstance(value, dict | PriceSettings | None):
        raise ValueError(
            "the layers are not known beforehand, so the price must be a principle, "
            'such as { principle = "expected_value", loading = 0.3 }'
        )
    return value


_ALIASES = also_spelt(cvar="es", tvar="es", trtvar="truncated_tvar")
Measure = Annotated[Literal["es", "var", "truncated_tvar"], BeforeValidator(_additive), _ALIASES]


class PartySettings(Section):
    """A company, which has a measure, or a reinsurer, which has a price."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    measure: Measure | None = None
    level: Level | None = None
    upper_level: AnyLevel | None = None
    cost_of_capital: Fraction | None = None
    recovery_rate: Fraction | None = None
    price: Annotated[PriceSettings | None, BeforeValidator(_principle)] = None
    capacity: NonNegative | None = None

    @property
    def chosen_level(self) -> float:
        return 0.99 if self.level is None else self.level

    @model_validator(mode="after")
    def _is_company_or_reinsurer(self) -> Self:
        if self.price is not None:
            if key := next((key for key in _COMPANY_KEYS if getattr(self, key) is not None), None):
                raise ValueError(f"a party with a `price` is a reinsurer and takes no `{key}`; remove one")
        elif self.measure is None:
            raise ValueError("give a reinsurer a `price`, or a company a `measure`")
        elif self.measure == "truncated_tvar":
            if self.upper_level is None or self.upper_level <= self.chosen_level:
                raise ValueError('measure = "truncated_tvar" needs an `upper_level` above its `level`')
        elif self.upper_level is not None:
            raise ValueError('`upper_level` goes with measure = "truncated_tvar"; remove it')
        if self.recovery_rate is not None and self.measure != "var":
            raise ValueError(
                '`recovery_rate` needs measure = "var": under another measure, the loss at which '
                "the company defaults depends on its layers"
            )
        return self


class TransferSettings(Section):
    parties: Annotated[list[PartySettings], Field(max_length=MAX_PARTIES)]
    loss: DistributionSettings | None = None
    sample: Annotated[list[Number], Field(min_length=1)] | None = None
    weights: list[NonNegative] | None = None
    premium_budget: NonNegative | None = None
    max_deficit: NonNegative | None = None
    frontier_levels: Annotated[list[AnyLevel], Field(max_length=200)] | None = None

    @model_validator(mode="after")
    def _has_one_loss(self) -> Self:
        if self.loss is not None and self.sample is not None:
            raise ValueError("give `loss` or `sample`, not both")
        weights, sample = self.weights, self.sample or ()
        if weights is not None and (len(weights) != len(sample) or not any(weights)):
            raise ValueError("`weights` needs one number for each value of `sample`, and not all may be 0")
        return self

    @model_validator(mode="after")
    def _parties_agree(self) -> Self:
        if len(self.parties) < 2:
            raise ValueError("list two [[transfer.parties]] or more: who holds the loss, and who may take it")
        names = [party.name.casefold() for party in self.parties]
        for party in self.parties:
            if names.count(party.name.casefold()) > 1:
                raise ValueError(f'two parties are named "{party.name}"; rename one')
        for key in ("price", "capacity", "recovery_rate"):
            if getattr(self.parties[0], key) is not None:
                raise ValueError(
                    f'the first party, "{self.parties[0].name}", holds the loss today and takes no `{key}`; '
                    "list the holder first"
                )
        if self.premium_budget is not None and all(party.price is None for party in self.parties):
            raise ValueError("`premium_budget` limits what reinsurers are paid, but no party has a `price`")
        return self

"""The reverse stress: how large each stress must be to take the solvency ratio to its minimum."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...inputs.settings import Settings
from ...models.arrays import Matrix, Vector
from ...models.capital.engine import Measurement
from ...models.capital.model import CapitalModel
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaty import total_of
from ...sql.rows.business_plan import ReverseStressRow
from ...text.errors import InputError
from ...text.notices import ModelError
from ..assemble.model import BookModel
from ..scenario import Scenario
from ..studies.live_model import LiveModel
from .books import Stress
from .trial import StudiedRun, Trial, left_out, stress_case

_CLOSE = 1e-3  # of the own funds
_MOST_STEPS = 12
_LARGEST = {"losses": 99.0, "reserves": 99.0, "inflation": 0.999, "assets": np.inf, "joint": 1e3}
_NEIGHBOURS = 0.15  # in the normal score of the book's loss: the years that are like the one sought


@dataclass(frozen=True)
class Driver:
    """`name` is losses, reserves, inflation, assets or joint. `held` is the plan on fresh scenarios."""

    name: str
    unit: str | None
    settings: Settings
    held: Measurement


def reverse_drivers(live: LiveModel) -> list[Driver]:
    if live.model.solvency is None:
        raise InputError(
            f"Run {live.run_id} has no solvency ratio to break. Set own_funds, or assets, under [solvency], "
            "and run again."
        )
    book = live.model.engine.book
    drivers = [("losses", book.names[line]) for line in book.lines]
    drivers += [("reserves", each.unit) for each in book.reserves if each.amount > 0]
    drivers += [(name, None) for name in ("inflation", "assets", "joint")]
    plan = live.plan or live.model.engine.today
    [held] = live.model.engine.measure([plan], 0 if plan == live.model.engine.today else live.batch)
    return [Driver(name, unit, live.settings, held) for name, unit in drivers]


def reverse_rows(subject: StudiedRun, driver: Driver) -> list[ReverseStressRow]:
    """Each size is sought on one scramble, and then corrected by what all say of it."""
    model = Scenario("", "", driver.settings).model(subject.fitted, subject.tables)
    assert model.solvency is not None
    plan, funds = driver.held.plan, model.solvency.own_funds
    years, batch = _Years(model, plan), 0 if plan == model.engine.today else subject.batch

    def tried(own: BookModel, held: Measurement, loss: float = 0.0) -> Trial:
        credit = own.engine.measures[0].credit
        return Trial(
            "measured", today=held, solvency=own.solvency, left_out=left_out(own) + loss, credit=credit
        )

    def roughly(own: BookModel) -> Measurement:
        return Measurement.on(next(own.engine.fresh(batch)), plan, own.engine.measures[:1])

    base, rough_base = tried(model, driver.held), roughly(model)

    def after(stress: Stress, in_full: bool = False) -> tuple[float, float | None, float | None]:
        own = stress_case("", "", driver.settings, stress, model).applied_to(model)
        if own is model:
            held = driver.held
        elif in_full:
            [held] = own.engine.measure([plan], batch)
        else:
            rough = roughly(own)
            profit, capitals = rough.profit - rough_base.profit, rough.capital - rough_base.capital
            held = replace(
                driver.held, profit=driver.held.profit + profit, capitals=driver.held.capitals + capitals
            )
        return tried(own, held, stress.loss).after(base)

    def solved(target: float) -> tuple[Stress | None, float | None]:
        room = _room(base.after(base), target)
        stress_of, guess = years.direction(driver, max(room, 0.0))
        if room <= _CLOSE * abs(funds):
            return stress_of(0.0), None
        size = _size(
            lambda size: _room(after(stress_of(size)), target), room, guess, _LARGEST[driver.name], funds
        )
        if size is None:
            return None, None
        outcome = after(stress_of(size), in_full=True)
        factor = room / (room - _room(outcome, target))
        return stress_of(factor * size), years.return_period(
            driver, stress_of(factor * size), factor * outcome[0]
        )

    found = list(map(solved, dict.fromkeys([model.solvency.min_ratio, min(model.solvency.min_ratio, 1.0)])))
    (stress, period), (breach, breach_period) = found[0], found[-1]
    sizes, to_breach = _sizes(driver, stress, model), _sizes(driver, breach, model)
    return [
        ReverseStressRow(
            driver=name,
            unit=unit,
            size=sizes[name, unit],
            return_period=period,
            size_to_breach=to_breach[name, unit],
            breach_return_period=breach_period,
        )
        for name, unit in sizes
    ]


def _room(after: tuple[float, float | None, float | None], target: float) -> float:
    """The own funds beyond those that the target ratio asks for."""
    _, funds, ratio = after
    return (funds or 0.0) * (1 - target / ratio) if ratio else funds or 0.0


def _size(
    room: Callable[[float], float], at_first: float, guess: float, largest: float, funds: float
) -> float | None:
    """Where the room is used up. It falls almost in a straight line, so secants find that."""
    x, at_x, y = 0.0, at_first, min(guess, largest)
    with suppress(ModelError):
        for _ in range(_MOST_STEPS):
            if abs(at_y := room(y)) <= _CLOSE * abs(funds):
                return y
            if at_y == at_x or (y == largest and at_y > 0):
                break
            x, at_x, y = y, at_y, float(np.clip(y - at_y * (y - x) / (at_y - at_x), y / 10, largest))
    return None


def _sizes(
    driver: Driver, stress: Stress | None, model: BookModel
) -> dict[tuple[str, str | None], float | None]:
    book = model.engine.book
    if driver.name != "joint":
        own = stress and {"losses": stress.losses, "reserves": stress.reserves}.get(driver.name)
        size = stress and (own[driver.unit or ""] if own else stress.inflation + stress.loss)
        return {(driver.name, driver.unit): size}
    sizes: dict[tuple[str, str | None], float | None] = {}
    sizes |= {("joint losses", book.names[i]): stress and stress.losses[book.names[i]] for i in book.lines}
    sizes |= {
        ("joint reserves", r.unit): stress and stress.reserves[r.unit or ""]
        for r in book.reserves
        if r.amount > 0
    }
    return sizes | (
        {("joint assets", None): stress and stress.loss} if len(book.reserves) < len(book.other_risks) else {}
    )


class _Years:
    """The model's own years under the plan, which say how rare a stress is."""

    def __init__(self, model: BookModel, plan: Plan) -> None:
        self.book, ledger = model.engine.book, next(model.engine.fresh())
        scenarios, book = ledger.scenarios, model.engine.book
        self.total = CapitalModel(ledger).total(plan)
        self.weights = (
            np.full(self.total.size, 1 / self.total.size)
            if scenarios.probabilities is None
            else scenarios.probabilities
        )
        self.losses = {
            book.names[line]: total_of(
                {i: scenarios.loss(i, book.units[i], plan.counts[i]) for i in book.with_parts(line)}
            )
            for line in book.lines
        }
        columns = list(zip(book.other_risks, scenarios.other_risks(), strict=True))
        self.reserves = {
            risk.unit: risk.amount + own for risk, own in columns if risk.unit and risk.amount > 0
        }
        others: Matrix = np.array([own for risk, own in columns if not risk.unit])
        self.assets = others.sum(axis=0) if others.size else None

    def direction(self, driver: Driver, room: float) -> tuple[Callable[[float], Stress], float]:
        """The stress of each size, from none at 0, and the size whose loss alone would take the room."""
        unit = driver.unit or ""
        if driver.name == "losses":
            return lambda size: Stress(losses={unit: 1 + size}), room / (
                self._mean(self.losses[unit]) or np.inf
            )
        if driver.name == "reserves":
            return lambda size: Stress(reserves={unit: 1 + size}), room / self._mean(self.reserves[unit])
        if driver.name == "inflation":
            exposed = sum(map(self._mean, (*self.losses.values(), *self.reserves.values())))
            return lambda size: Stress(inflation=size), room / (exposed or np.inf)
        if driver.name == "assets":
            return lambda size: Stress(loss=size), room
        near = self._years_like(room)
        losses, reserves = (
            {
                name: float(own @ near) / (self._mean(own) or np.inf) - bool(self._mean(own))
                for name, own in each.items()
            }
            for each in (self.losses, self.reserves)
        )
        loss = 0.0 if self.assets is None else max(float(self.assets @ near), 0.0)

        def joint(size: float) -> Stress:
            on_losses, on_reserves = (
                {name: max(1 + size * rise, 1e-6) for name, rise in each.items()}
                for each in (losses, reserves)
            )
            return Stress(on_losses, on_reserves, loss=size * loss if size else 0.0)

        return joint, room / max(float(self.total @ near), 1e-9 * room, 1e-300)

    def return_period(self, driver: Driver, stress: Stress, loss: float) -> float | None:
        unit = driver.unit or ""
        if driver.name in ("losses", "reserves"):
            own, factors = (
                (self.losses, stress.losses) if driver.name == "losses" else (self.reserves, stress.reserves)
            )
            is_worse = own[unit] >= factors[unit] * self._mean(own[unit])
        elif (column := {"joint": self.total, "assets": self.assets}.get(driver.name)) is not None:
            is_worse = column >= loss
        else:
            return None
        # Fewer years than these say nothing of how rare it is.
        return 1 / self._mean(is_worse.astype(float)) if np.count_nonzero(is_worse) >= 3 else None

    def _mean(self, column: Vector) -> float:
        return float(column @ self.weights)

    def _years_like(self, loss: float) -> Vector:
        """Weights on the years in which the book loses about this much, and at least as in 1 year of 10."""
        order, scores = np.argsort(self.total), np.empty(self.total.size)
        below = self.weights[order].cumsum() - self.weights[order] / 2
        scores[order] = special.ndtri(np.clip(below, 1e-12, 1 - 1e-12))
        sought = np.interp(loss, self.total[order], scores[order])
        sought = np.clip(
            sought, special.ndtri(0.9), max(scores[order][-min(order.size, 30)], special.ndtri(0.9))
        )
        # The years thin out upward, so each is weighted against that, or milder ones would outweigh the rest.
        near = self.weights * np.exp(-(((scores - sought) / _NEIGHBOURS) ** 2) / 2 + scores**2 / 2)
        return near / near.sum()

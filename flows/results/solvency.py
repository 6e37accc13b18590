"""The views `balance_sheet` and `standard_formula`, and a book's SCR and MCR."""

from collections.abc import Iterator

from ...models.reinsurance.plan import Plan
from ...models.solvency.rules import HEALTH, SEGMENTS
from ...sql.rows.solvency import BalanceSheetRow, StandardFormulaRow
from ..assemble.model import BookModel

# Amounts that only the user can give.
_TO_STATE = ("market", "life", "lapse", "health_lapse", "health_slt", "health_catastrophe", "type_2")
_NOT_ALWAYS_THERE = ("intangibles", "add_on", "tax_relief", "catastrophe", "type_1", "default")


def balance_sheet_rows(model: BookModel) -> Iterator[BalanceSheetRow]:
    if sheet := model.solvency and model.solvency.sheet:
        for item, amount in (*vars(sheet).items(), ("own_funds", sheet.own_funds)):
            yield BalanceSheetRow(item=item, amount=amount)


def requirements(model: BookModel, plan: Plan) -> dict[str, float | None]:
    """The plan's `scr`, `mcr`, `scr_ratio` and `mcr_ratio`."""
    if (own := model.formula) is None:
        return dict.fromkeys(("scr", "mcr", "scr_ratio", "mcr_ratio"))
    volumes = own.volumes(model.engine.planning, plan)
    scr = own.formula.scr(volumes)
    amounts = {"scr": scr, "mcr": own.formula.mcr(volumes, scr)["mcr"]}
    funds = model.solvency and model.solvency.own_funds
    ratios = {
        f"{name}_ratio": funds / each if each and funds is not None else None
        for name, each in amounts.items()
    }
    return {**amounts, **ratios}


def formula_rows(model: BookModel, book: str, plan: Plan) -> Iterator[StandardFormulaRow]:
    if (own := model.formula) is None:
        return
    formula, volumes = own.formula, own.volumes(model.engine.planning, plan)
    modules = formula.modules(volumes)
    for module, amount in (modules | formula.mcr(volumes, modules["scr"])).items():
        is_left_out = not amount and module in (*_TO_STATE, *_NOT_ALWAYS_THERE)
        source = "stated" if module in formula.stated else "left at 0" if is_left_out else "computed"
        yield StandardFormulaRow(
            book=book, module=module, amount=amount, source=source, rules=formula.rules.year
        )
    capitals = formula.by_segment(volumes)
    for at in sorted(set(map(int, own.segments))):
        factors = formula.rules.segments[SEGMENTS[at]]
        yield StandardFormulaRow(
            book=book,
            module="health_premium_reserve" if at >= HEALTH.start else "non_life_premium_reserve",
            segment=SEGMENTS[at],
            amount=capitals[at],
            source="computed",
            rules=formula.rules.year,
            premium_volume=volumes.premium_volume[at],
            reserve_volume=volumes.reserve_volume[at],
            premium_sigma=volumes.factors[at] * factors.premium_sigma,
            reserve_sigma=factors.reserve_sigma,
            last_premium=volumes.last_premium[at],
        )

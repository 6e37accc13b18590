"""The other models that a plan is tried under: rivals, stresses and bootstrap samples."""

import json
import math
from collections.abc import Iterator, Sequence, Sized
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ...inputs.config import settings_from_json, settings_to_json
from ...inputs.explain import format_key
from ...inputs.settings import Settings
from ...inputs.settings.stress import NamedStress, StressSettings
from ...models.fitting.experience import BookExperience
from ...models.loss.book import Book
from ...models.loss.uncertainty import has_uncertainty
from ...models.simulation.marginals import scenarios_needed
from ...sql.rows.fits import FitRow
from ...text.errors import InputError
from ...text.names import name_key
from ...text.notices import ModelError, figure
from ...text.words import listed
from ..assemble.book import UnitSource
from ..assemble.model import BookModel, build_model
from ..assemble.naming import bad_setting, find_units, suggestion
from ..fit import read_experience
from ..fit.settings import fit_key, unit_options
from ..studies.live_model import LiveModel
from . import books
from .trial import Case, stress_case

NOTHING_FITTED = "No unit's claims are fitted."
_IN_THE_MIXTURE = "The predictive fit already allows for this uncertainty."


def rivals(live: LiveModel, experience: BookExperience) -> Iterator[Case]:
    yield from _other_families(live, experience)
    yield _other_means(live, experience)
    yield from _other_limits(live, experience)


def with_fitted_severity(live: LiveModel) -> list[UnitSource]:
    return [
        source
        for source in live.model.sources
        if source.kind == "fitted" and unit_options(live.settings, source.name).severity is not None
    ]


def _for_units(settings: Settings, key: str, values: list[tuple[UnitSource, Any]]) -> Settings:
    """The settings with one key changed for some units."""
    units = dict(settings.units)
    spelling = {name_key(name): name for name in units}
    for source, value in values:
        units[spelling.get(name_key(source.name), source.name)] = source.own.model_copy(update={key: value})
    return settings.model_copy(update={"units": units})


def _other_families(live: LiveModel, experience: BookExperience) -> Iterator[Case]:
    fitted = with_fitted_severity(live)
    picked = [
        s for s in fitted if not _is_mixture(s) or unit_options(live.settings, s.name).severity != "auto"
    ]
    runners_up = [(source, _next_best(live, source)) for source in picked]
    for name, severity, values in (
        ("runner-up fit", "its next best fit", runners_up),
        ("observed claims", "its past claims, and nothing larger", [(each, "empirical") for each in fitted]),
    ):
        settings, skipped = _for_units(live.settings, "severity", values), _why_skipped(live, values)
        yield Case(
            name, f"Each unit's severity is {severity}.", settings, experience, kind="rival", skipped=skipped
        )


def _is_mixture(source: UnitSource) -> bool:
    return source.fitted is not None and source.fitted.mixture is not None


def _why_skipped(live: LiveModel, changed: Sized) -> str | None:
    if changed:
        return None
    return _IN_THE_MIXTURE if with_fitted_severity(live) else NOTHING_FITTED


def _next_best(live: LiveModel, source: UnitSource) -> str:
    """Where the settings name a family that is not the best, its rival is the best."""
    family = unit_options(live.settings, source.name).severity
    if _is_mixture(source):
        return "auto"
    fits = (row for row in live.fitted.findings.of(FitRow) if row.unit == source.name)
    bics = {row.family: row.bic for row in fits if row.part == "severity" and row.bic is not None}
    is_best = family == "auto" or (bics and family == min(bics, key=bics.__getitem__))
    return "runner_up" if is_best else "auto"


def _other_means(live: LiveModel, experience: BookExperience) -> Case:
    """The other rivals are scaled to the same experience, so without this one no margin would ever move."""
    sources = [source for source in with_fitted_severity(live) if not _is_mixture(source)]
    is_scaled = any(unit_options(live.settings, source.name).mean == "observed" for source in sources)
    mean, description = "observed", "Each unit's claims are scaled to its experience."
    if is_scaled:
        mean, description = "fitted", "Each unit's mean loss is its fit's own, not scaled to experience."
    settings = _for_units(live.settings, "mean", [(source, mean) for source in sources])
    skipped = _why_skipped(live, sources)
    return Case(f"{mean} means", description, settings, experience, kind="rival", skipped=skipped)


def _other_limits(live: LiveModel, experience: BookExperience) -> Iterator[Case]:
    settings, units = live.settings, live.model.engine.book.units
    limits = [
        (source, unit_options(settings, source.name).claim_limit)
        for source, unit in zip(live.model.sources, units, strict=True)
        if unit.own is not None
    ]
    limited = [(source, limit) for source, limit in limits if limit < math.inf]
    for name, factor in (("halved", 0.5), ("doubled", 2.0)) if limited else ():
        other = [(source, factor * limit) for source, limit in limited]
        amounts = listed([f"{limit:,.12g}" for limit in sorted({limit for _, limit in other})], 3)
        description = f"Each claim limit is {name}, to {amounts}."
        changed = _for_units(settings, "claim_limit", other)
        yield Case(f"claim limit {name}", description, changed, experience, kind="rival")
    fitted = {source.name for source in with_fitted_severity(live)}
    unlimited = [source for source, limit in limits if limit == math.inf and source.name in fitted]
    cap = 2 * max((float(unit.claims.amount.max(initial=0.0)) for unit in experience.units), default=0.0)
    if unlimited and cap:
        description = f"Fitted units without a claim limit get one at twice the largest claim: {cap:,.12g}."
        other = _for_units(settings, "claim_limit", [(source, cap) for source in unlimited])
        yield Case("claim limit added", description, other, experience, kind="rival")


CLAIMS_FACTOR = 1.1
# A sample's figures move by tens of percent with the data, so errors of a few tenths of a percent do no harm.
_SAMPLE_SCENARIOS = 2**14
_SAMPLE_GAP = 0.005


def list_cases(
    live: LiveModel, experience: BookExperience | None, asked: StressSettings, only: Sequence[str] = ()
) -> list[Case]:
    """The run's own model comes first. Without an `experience`, only named stresses follow it."""
    cases = [Case("base", "The run's own model.", live.settings, kind="base")]
    if experience is not None:
        cases += [*rivals(live, experience), *_standard_stresses(live, experience)]
        cases += _samples(live, experience, asked.samples)
    chosen = {name_key(name) for name in only}
    taken = {name_key(case.name) for case in cases}
    for name, stress in asked.named.items():
        key = format_key(("stress", "named", name))
        if not name_key(name) or name_key(name) in taken:
            raise bad_setting(key, "this name is empty, or that of another case. Choose another")
        taken.add(name_key(name))
        if experience is not None or name_key(name) in chosen:
            cases.append(_named(live, name, stress, key))
    return sorted(cases, key=lambda case: case.kind == "sample")


def _standard_stresses(live: LiveModel, experience: BookExperience) -> Iterator[Case]:
    stress = partial(Case, kind="stress", settings=live.settings)
    factors = dict.fromkeys(live.model.engine.book.names, CLAIMS_FACTOR)
    more = f"{CLAIMS_FACTOR - 1:.0%}"
    yield stress(
        f"claims +{more}", f"Every loss is {more} larger.", change=partial(books.scaled, factors=factors)
    )
    if any(risk.unit for risk in live.model.engine.book.other_risks):
        yield stress(
            f"reserves +{more}",
            f"Past years' unpaid claims cost {more} more than is reserved for them.",
            change=partial(books.with_dearer_reserves, factors=factors),
        )
    yield stress(
        "heavier tail",
        f"Beyond the 1-in-10 claim, claims rise {books.TAIL_GROWTH - 1:.0%} faster, and again at each "
        "tenfold rarity. Claim limits stay.",
        change=books.with_heavier_tails,
    )
    yield from _other_dependence(live)
    yield _without_largest_claim(live, experience)


def _other_dependence(live: LiveModel) -> Iterator[Case]:
    book, treaties = live.model.engine.book, live.model.engine.programme.treaties
    covered = {index for treaty in treaties if treaty.form.acts_on_claims for index in treaty.units}
    tied = tuple(index for index in book.table_units if index in covered)
    remark = ""
    if len(tied) > 1:
        remark = f" {listed([book.names[i] for i in tied])} keep their shared events, for the excess treaty."
    for name, description, change in (
        ("independent", "The units' losses are independent.", books.independent),
        ("fully dependent", "All units have their worst years together.", books.fully_dependent),
    ):
        changed, skipped = change(book, tied), None
        if len(changed.members) < 2:
            skipped = f"There are no two units whose dependence can be changed.{remark}"
        elif name == "independent" and len(changed.members) == len(book.members) and _is_independent(book):
            skipped = "The units are independent already."
        apply = partial(change, by_event=tied)
        yield Case(name, description + remark, live.settings, kind="stress", change=apply, skipped=skipped)


def _is_independent(book: Book) -> bool:
    return book.dependence.copula is None and book.dependence.count_correlation is None


def _without_largest_claim(live: LiveModel, experience: BookExperience) -> Case:
    case = partial(Case, "largest claim removed", kind="stress", settings=live.settings)
    fitted = {source.name for source in with_fitted_severity(live)}
    with_claims = [unit for unit in experience.units if unit.name in fitted and unit.claim_count > 0]
    if not with_claims:
        return case("Fitted without the largest claim.", skipped=NOTHING_FITTED)
    hit = max(with_claims, key=lambda unit: unit.claims.amount.max())
    units = tuple(unit.without_largest_claim() if unit is hit else unit for unit in experience.units)
    description = f"Fitted without {hit.name}'s claim of {figure(hit.claims.amount.max(), 8)}."
    return case(description, experience=replace(experience, units=units))


def _samples(live: LiveModel, experience: BookExperience, count: int) -> list[Case]:
    if all(source.kind == "stated" for source in live.model.sources):
        return []
    settings, engine = live.settings, live.model.engine
    needed = 2 ** math.ceil(math.log2(max(scenarios_needed(engine.book, engine.level), _SAMPLE_SCENARIOS)))
    coarser = {
        "simulation": settings.simulation.model_copy(update={"scenarios": min(needed, engine.size)}),
        "plan": settings.plan
        and settings.plan.model_copy(update={"gap": max(settings.plan.gap, _SAMPLE_GAP)}),
    }
    drawn = [has_uncertainty(unit) for unit in engine.book.units]
    is_refitted = any(
        s.kind == "fitted" and not own for s, own in zip(live.model.sources, drawn, strict=True)
    )
    description = (
        "A draw of the parameters, taken as true." if any(drawn) else "A bootstrap sample of the data."
    )
    settings, refitted = settings.model_copy(update=coarser), experience if is_refitted else None
    return [
        Case(f"sample {n}", description, settings, refitted, kind="sample", sample=n)
        for n in range(1, count + 1)
    ]


def _named(live: LiveModel, name: str, stress: NamedStress, key: str) -> Case:
    try:
        settings = _overridden(live, stress)
        is_refitted = fit_key(settings) != fit_key(live.settings)
        experience = read_experience(settings, live.loaded) if is_refitted else None
    except InputError as error:
        problem = str(error).removeprefix("rorac.toml: ").removeprefix("the stored settings with --set: ")
        raise bad_setting(f"{key}.set", problem.removeprefix("--set: ").removeprefix("--set ")) from None
    changes = stress.overrides
    if isinstance(changes, dict):
        changes = [
            f"{path} = {json.dumps(value, ensure_ascii=False)}".replace('"', "")
            for path, value in changes.items()
        ]
    own = _stress(live, stress, key)
    description = "; ".join([*changes, *_in_words(stress, own)])
    return stress_case(name, description, settings, own, live.model, experience)


def _stress(live: LiveModel, asked: NamedStress, key: str) -> books.Stress:
    book, plan = live.model.engine.book, live.settings.business_plan
    if asked.year > (plan.years if plan else 1):
        remedy = (
            f"its business plan has {plan.years}" if plan else "it has no [business_plan], and so one year"
        )
        raise bad_setting(f"{key}.year", f"run {live.run_id} has no year {asked.year}: {remedy}")

    def by_unit(name: str, stated: float | dict[str, float] | None) -> dict[str, float]:
        if not isinstance(stated, dict):
            return dict.fromkeys(book.names, stated) if stated else {}
        found = find_units(list(stated), book.names, f"{key}.{name}")
        return {book.names[index]: factor for index, factor in zip(found, stated.values(), strict=True)}

    spellings = {name_key(name): name for name in book.failures}
    if asked.reinsurer_fails and name_key(asked.reinsurer_fails) not in spellings:
        hint = suggestion(asked.reinsurer_fails, list(book.failures)) or "Give its treaties that `reinsurer`"
        raise bad_setting(f"{key}.reinsurer_fails", f'no treaty is with "{asked.reinsurer_fails}". {hint}')
    return books.Stress(
        by_unit("losses", asked.losses),
        by_unit("reserves", asked.reserves),
        asked.inflation,
        asked.loss,
        spellings.get(name_key(asked.reinsurer_fails or "")),
        asked.year - 1,
    )


def _in_words(asked: NamedStress, stress: books.Stress) -> Iterator[str]:
    for name, stated, factors in (
        ("losses", asked.losses, stress.losses),
        ("reserves", asked.reserves, stress.reserves),
    ):
        if isinstance(stated, dict):
            yield from (f"{name} of {unit} × {factor:g}" for unit, factor in factors.items())
        elif stated:
            yield f"{name} × {stated:g}"
    yield from [f"inflation {stress.inflation:+.1%} a year"] if stress.inflation else []
    yield from [f"a loss of {figure(stress.loss)}"] if stress.loss else []
    yield from [f"{stress.fails} fails, and pays half"] if stress.fails else []
    yield from [f"in year {asked.year}"] if stress.year else []


def _overridden(live: LiveModel, stress: NamedStress) -> Settings:
    """Mistakes are refused now, before the long work. A loss without a mean is a finding, and waits."""
    settings = settings_from_json(settings_to_json(live.settings), stress.overrides)
    if settings.data != live.settings.data:
        raise InputError("a stress keeps the run's data, so `data` cannot be set")
    if (settings.plan is None) != (live.settings.plan is None):
        raise InputError("a stress cannot add or remove [plan]. Make a run for that")
    with suppress(ModelError):
        model = build_model(settings, live.fitted, live.tables)
        if model is None or _parts(model) != _parts(live.model):
            raise InputError(
                "the chosen plan must still fit, so a stress cannot add or remove units, treaties or options"
            )
    return settings


def _parts(model: BookModel) -> tuple[list[str], list[int]]:
    return model.engine.book.names, [len(treaty.covers) for treaty in model.engine.programme.treaties]

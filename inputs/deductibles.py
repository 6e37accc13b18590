"""Deductibles and limits: a claim's own or its policy's, and whether they are still to come off."""

import re

import numpy as np

from ..text.codes import Code
from ..text.errors import InputError
from ..text.notices import figure
from ..text.words import counted
from . import columns as roles
from .book import MATERIAL, BookFiles, in_files
from .columns import Sum, agree
from .entries import Entry
from .headers import COVER
from .rows import Rows
from .tables import Column, quoted

# So many claims at exactly the limit less the deductible are no chance.
_PILE = 3
_MANY_ZEROS = 0.05
# So many claims within twice their deductible, and none below it, show that smaller ones go unreported.
_NEAR = 10
_OF_A_SETTLEMENT = re.compile("(?i)indemn|settle|compensat|entsch[aä]")
_REMEDY = 'Set {}.amounts = "net" if it is taken off already, or "ground_up" if it is still to come off.'


def find_cover(entry: Entry) -> None:
    """Takes a file's columns of deductibles and limits."""
    deductibles = roles.DEDUCTIBLE.all(entry.table)
    if len(deductibles) > 1 and deductibles[0].meaning.qualifier:
        said = f"the amounts are taken as net of {quoted(*deductibles)}."
        entry.assume(f"{said} If they are not, name the deductible.", "columns.deductible", "amounts")
    else:
        entry.find("deductible", roles.DEDUCTIBLE)
    entry.take("claim_limit", _limit(entry))


def _limit(entry: Entry) -> Column | None:
    """A column of limits may have a word or two, such as "unlimited"."""
    limit = entry.free(roles.LIMIT)
    is_limit = limit and (limit.is_number or len(limit.texts) - len(set(limit.known)) < 3)
    return limit if is_limit else entry.standard("claim_limit")


def find_cover_of_policies(policies: Entry, claims: list[Entry]) -> None:
    """Claims without a deductible of their own take their policy's, unless it is taken off them already.

    What an insurer lists as paid or incurred, with no word of a deductible, is what the claim cost it.
    """
    ground_up, lacking = False, []
    for entry in claims:
        losses, stated = entry.sum("amount"), entry.keys.get("amounts")
        is_said = stated == "ground_up" or bool(not stated and losses and losses.says("groundup"))
        is_net = stated == "net" or (not is_said and losses and losses.says("paid incurred net"))
        ground_up |= is_said and not entry.headers("claim_limit")
        lacking += [] if is_net or "deductible" in entry.columns else [entry]
    if not all(entry.headers("policy") for entry in (policies, *claims)):
        return
    if lacking and (deductible := policies.free(roles.DEDUCTIBLE)) and deductible.amounts.any():
        policies.take("deductible", deductible)
    policies.take("claim_limit", _limit(policies) if ground_up else None)


def settle_cover(book: BookFiles) -> None:
    """Gives each claim its deductible and limit, and settles whether its amount is net of them."""
    policies = book.of("policies")
    for role in COVER:
        lacking = [file for file in book.of("claims") if not file.has(role) and file.named(role) is None]
        if giving := [file for file in policies if file.has(role)]:
            if untied := [file for file in lacking if not (file.has("policy") and giving[0].has("policy"))]:
                problem = f"{untied[0].label} takes its {role.replace('_', ' ')} from {giving[0].label}"
                raise InputError(f"{problem}, which needs the policy number in the `columns` of both.")
            _take_from_policies(book, role, giving, lacking)
    is_given = any(file.has("deductible") for file in policies)
    for entry in book.entries_of("claims"):
        if entry.headers("deductible") or is_given:
            _settle_amounts(book, entry)


def _take_from_policies(book: BookFiles, role: str, giving: list[Rows], lacking: list[Rows]) -> None:
    """From the term that covers the claim, or else the nearest year."""
    book.con.execute(
        f"""UPDATE claim_rows SET {role} = nearest.{role} FROM (
                SELECT claims.position, policies.{role}
                FROM (FROM claim_rows WHERE {in_files(lacking + giving)}) AS claims
                JOIN (FROM policy_rows WHERE {in_files(giving)}) AS policies USING (policy, unit)
                QUALIFY row_number() OVER (PARTITION BY claims.position ORDER BY
                    claims.position = policies.position DESC,
                    coalesce(loss_date BETWEEN start_date AND end_date, false) DESC,
                    abs(claims.year - policies.year), policies.position DESC) = 1
            ) AS nearest WHERE claim_rows.position = nearest.position"""
    )
    for file in lacking:
        file.found.facts.append(f"a claim has its policy's {role.replace('_', ' ')}")


def _settle_amounts(book: BookFiles, entry: Entry) -> None:
    own = book.in_entries(entry)
    top = "amount / (claim_limit - deductible)"
    count, taken, whole, zeros, below, near, at_top, beyond = book.one_row(
        f"""SELECT count(*), fsum(least(greatest(amount, 0), deductible)),
                (SELECT fsum(abs(amount)) FROM claim_rows WHERE {own}), count_if(amount = 0),
                count_if(amount > 0 AND amount < deductible),
                count_if(amount > 0 AND amount < 2 * deductible),
                count_if(abs({top} - 1) < 1e-9), count_if({top} > 1 + 1e-9 OR {top} < 0 AND amount > 0)
            FROM claim_rows WHERE {own} AND deductible > 0"""
    )
    losses = entry.sum("amount")
    if not count or not losses:
        return
    _check_shares(book, entry, whole)
    # The limit then includes the deductible.
    stops_at_limit = (at_top or 0) >= _PILE and (beyond or 0) < 0.01 * at_top
    name = quoted(*losses.added)
    if stops_at_limit:
        entry.set("amounts", "net", "The amounts are net: the largest are the limit less the deductible.")
    elif net := _net_beside(entry, losses):
        why = f"The amounts are ground-up: less the deductible they are {quoted(net)}."
        entry.set("amounts", "ground_up", why)
    elif losses.says("groundup"):
        entry.set("amounts", "ground_up")
    elif losses.says("net") and not losses.says("gross"):
        entry.set("amounts", "net", "The amounts are net of the deductible, by their header.")
    elif not below and near >= _NEAR:
        why = "The amounts are ground-up: none is below its deductible, though many are near it."
        entry.set("amounts", "ground_up", why)
    elif not entry.is_stated("amounts") and taken > MATERIAL * whole:
        sign = ""
        if not entry.headers("deductible"):
            sign = "only the policies have a deductible"
        elif (losses.says("paid incurred") or _OF_A_SETTLEMENT.search(name)) and not losses.says("gross"):
            sign = "what an insurer pays or incurs mostly is"
        elif below and zeros >= max(_PILE, _MANY_ZEROS * count):
            sign = f"{zeros:,} of {count:,} claims are 0, as those below a deductible would be"
        if sign:
            effect = f"Taking it off lowers the losses by {taken / whole:.0%}."
            problem = f"{name} may be net of the deductible: {sign}. {effect}"
            entry.stop(Code.AMOUNTS_LOOK_NET, f"{problem} {_REMEDY.format(entry.key)}", "amounts", "net")
    is_net = entry.keys.get("amounts") == "net"
    entry.facts.append("amounts are net of the deductible" if is_net else "the deductible is taken off")
    if is_net:
        limit = "claim_limit - coalesce(deductible, 0)" if stops_at_limit else "claim_limit"
        book.con.execute(f"UPDATE claim_rows SET is_net = true, claim_limit = {limit} WHERE {own}")


def _net_beside(entry: Entry, losses: Sum) -> Column | None:
    """Another column that is the amount less the deductible."""
    if (deductible := entry.column("deductible")) is None:
        return None
    has = deductible.amounts > 0
    after = np.maximum(losses.values - deductible.amounts, 0)[has]
    others = (c for c in entry.table.columns if not entry.uses(c) and c.is_number and c.amounts[has].any())
    return next((column for column in others if agree(after, column.amounts[has])), None)


def _check_shares(book: BookFiles, entry: Entry, whole: float) -> None:
    """A deductible of 0.02 or 2 beside large claims is a share of something, and cannot be taken off."""
    own, scale = book.in_entries(entry), entry.keys.get("scale", 1)
    small = f"{own} AND deductible > 0 AND deductible <= {10 * scale}"
    if entry.keys.get("amounts") == "net" or not book.first("claim_rows", small):
        return
    count, amount, usual = book.one_row(
        f"""SELECT count(*), fsum(abs(amount)), any_value(usual)
            FROM claim_rows, (SELECT median(amount) AS usual FROM claim_rows WHERE {own} AND amount > 0)
            WHERE {small} AND deductible * if(deductible < {scale}, 100, 1000) < usual"""
    )
    if count and usual >= 100 * scale and amount > MATERIAL * whole:
        key, beside = f"{entry.key}.columns.deductible", f"beside claims of about {figure(usual, 3)}"
        problem = f"the deductible of {counted(count, 'claim')} looks like a share or a percentage, {beside}."
        remedy = f'Name a column with the amount in {key}, or set that key to "" if the claims are net of it.'
        entry.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy}", "columns.deductible")

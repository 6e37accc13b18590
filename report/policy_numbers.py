"""Keeps policy numbers out of a report, which goes to people who may not see the data.

Warnings and errors name a policy so that it can be found in the files, and they stay so in the store.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from ..sql.connections import Connection
from ..sql.results import Results

_HIDDEN = "(number withheld)"
_REST = r".*?(?=\.$|\.\n|\. [A-Z][a-z]+ [a-z])"  # of the sentence
# How messages give an example, in this version and in all that wrote a store. The data of an old run may be
# gone, and a policy numbered 7 looks like any count. Claim numbers go too, as they often hold the policy's.
_EXAMPLES = re.compile(
    "|".join(
        (
            r"(?<=One claim) of policy .*?(?= in \d+ cost )",
            rf"(?<=and year): policy {_REST}",
            rf", (such as|as with|like) (that of )?(policy|claim) (?!numbers? |rows? ){_REST}",
            rf"(?P<kept>at once|years of loss| also in .*?), such as {_REST}",
            r", such as .{1,60}(?=, and each row counts as a claim)",
            r', as ".*?" does ".*?"(?=\. These are )',
            r'(?<=\d: )".*?" in (?=column ")',  # any cell of a shifted row may be the policy's
        )
    )
)
_WORD = re.compile(r"\w([\w./-]*\w)?")
_MOST_WORDS = 4  # in one policy number
_WORDS_OR_COUNT = re.compile(r"\D*|\d{1,4}")


def without_policy_numbers(con: Connection, results: Results) -> Results:
    """The run and its studies, with no policy number in a column, a message or a filter of the data."""
    run = results.run
    messages = [row.get("message") for rows in results.views.values() for row in rows]
    texts = [*messages, run.settings, json.dumps(run.overrides, ensure_ascii=False)]
    numbers = _numbers_among(con, filter(None, texts)) - results.units().keys()

    def hide(text: str) -> str:
        for number in sorted(numbers.intersection(_phrases(text)), key=len, reverse=True):
            text = re.sub(rf"(?<!\w){re.escape(number)}(?!\w)", _HIDDEN, text)
        return text

    def cleaned(row: dict[str, Any]) -> dict[str, Any]:
        message = row.get("message") and hide(_EXAMPLES.sub(r"\g<kept>", row["message"]))
        return row | {name: cell for name, cell in (("message", message), ("policy", None)) if name in row}

    return replace(
        results,
        run=replace(
            run,
            message=cleaned(vars(run))["message"],
            settings=run.settings and json.dumps(_in_filters(results.settings, hide)),
            overrides=_in_filters(run.overrides, hide),
        ),
        views={view: list(map(cleaned, rows)) for view, rows in results.views.items()},
        stress=results.stress and without_policy_numbers(con, results.stress),
        what_if=results.what_if and without_policy_numbers(con, results.what_if),
    )


def _numbers_among(con: Connection, texts: Iterable[str]) -> set[str]:
    """The policy numbers of the data that were loaded last, however the texts are worded."""
    phrases = {phrase for text in texts for phrase in _phrases(text) if not _WORDS_OR_COUNT.fullmatch(phrase)}
    found = con.execute(
        """SELECT DISTINCT policy FROM (SELECT policy FROM policies UNION ALL SELECT policy FROM claims)
           WHERE policy IN (SELECT unnest(from_json(?, '["VARCHAR"]')))""",
        [json.dumps(list(phrases))],
    )
    return {policy for (policy,) in found.fetchall()}


def _phrases(text: str) -> Iterator[str]:
    words = list(_WORD.finditer(text))
    for at, first in enumerate(words):
        yield from (text[first.start() : last.end()] for last in words[at : at + _MOST_WORDS])


def _in_filters(value: Any, hide: Callable[[str], str], is_filter: bool = False) -> Any:
    """Settings or overrides. Only the values under `only` are cells of the data."""
    if isinstance(value, dict):
        return {key: _in_filters(own, hide, is_filter or "only" in key) for key, own in value.items()}
    if isinstance(value, list):
        return [_in_filters(own, hide, is_filter) for own in value]
    text = str(value)
    return hidden if (is_filter or "only" in text) and (hidden := hide(text)) != text else value

"""[dependence] as a copula over the book's members, with what must be said of it."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...inputs.settings.dependence import USUAL_CORRELATION, Correlation, DependenceSettings
from ...models.arrays import Matrix
from ...models.distributions.copulas import (
    Archimedean,
    Copula,
    Elliptical,
    check_correlation,
    correlation_from_tau,
    equicorrelation,
)
from ...models.fitting.dependence import LEAST_YEARS
from ...models.loss.book import Book, Dependence
from ...text.codes import Code
from ...text.notices import Notice, Stop
from ...text.words import counted, listed, shortened
from .fitted import Fitted
from .naming import about, bad_setting, find_unit

_ELLIPTICAL = ("gaussian", "t")
# A large claim makes a bad year in several units at once, which a Gaussian copula would not.
_DF_OF_SHARED_CLAIMS = 4


def with_dependence(book: Book, asked: DependenceSettings, fitted: Fitted) -> tuple[Book, list[Notice]]:
    notices = list(_notices(book, asked, fitted, asked == DependenceSettings()))
    copula = None if asked.copula == "independent" else _copula(book, asked, fitted)
    counts = _count_correlation(book, asked)
    if asked.units is not None and (copula is not None or counts is not None):
        _row_of_member(book, asked)  # refuses a subset, which one number for all would pass over
    if counts is not None and copula is not None and asked.between == "totals":
        raise bad_setting(
            "dependence.count_correlation",
            'with between = "totals" the copula alone orders whole losses. Set between = "shocks"',
        )
    return replace(book, dependence=Dependence(copula, asked.between, counts)), notices


def _copula(book: Book, asked: DependenceSettings, fitted: Fitted) -> Copula | None:
    if asked.copula not in _ELLIPTICAL:
        family, survival = asked.copula.removeprefix("survival-"), asked.copula.startswith("survival-")
        with about("dependence"):
            if asked.theta is not None:
                return Archimedean(family, asked.theta, survival)
            return Archimedean.from_tau(family, asked.tau or 0.0, survival)
    correlation = asked.correlation if asked.tau is None else correlation_from_tau(asked.tau)
    if correlation is None:
        return None
    is_usual = asked.copula == "gaussian" and correlation == USUAL_CORRELATION
    if asked.shared_claims and is_usual and any(own > USUAL_CORRELATION for *_, own in fitted.shared):
        return Elliptical(_with_shared_claims(book, fitted), _DF_OF_SHARED_CLAIMS)
    with about("dependence.correlation" if asked.tau is None else "dependence.tau"):
        matrix = _estimated(book, fitted) if correlation == "estimate" else _matrix(correlation, book, asked)
        return Elliptical(matrix, asked.df if asked.copula == "t" else None)


def _with_shared_claims(book: Book, fitted: Fitted) -> Matrix:
    """The usual correlation, or that which a pair's shared claims imply if it is higher."""
    matrix = equicorrelation(USUAL_CORRELATION, len(book.members))
    rows = {book.names[index]: row for row, member in enumerate(book.members) for index in member}
    for first, second, correlation in fitted.shared:
        if first in rows and second in rows:
            pair = [rows[first], rows[second]]
            matrix[pair, pair[::-1]] = np.maximum(matrix[pair, pair[::-1]], correlation)
    # Raising single pairs may give a matrix that no copula has. Drawing all towards 0 mends that.
    shortfall = max(1e-6 - float(np.linalg.eigvalsh(matrix)[0]), 0)
    return (matrix + shortfall * np.eye(len(matrix))) / (1 + shortfall)


def _matrix(correlation: Correlation, book: Book, asked: DependenceSettings) -> Matrix:
    """One row for each of the book's members."""
    if not isinstance(correlation, list):
        return equicorrelation(float(correlation), len(book.members))
    matrix, rows = np.array(correlation), _row_of_member(book, asked)
    if len(matrix) != len(rows):
        table = " The units of the scenario table share one row." if book.table_units else ""
        raise bad_setting(
            "dependence",
            f"the matrix has {len(matrix)} rows, and needs one each for "
            f"{listed(_member_names(book))}.{table}",
        )
    check_correlation(matrix)
    return matrix[np.ix_(rows, rows)]


def _row_of_member(book: Book, asked: DependenceSettings) -> list[int]:
    if asked.units is None:
        return list(range(len(book.members)))
    named = [find_unit(name, book.names, "dependence.units") for name in asked.units]
    rows = [[row for row, index in enumerate(named) if index in member] for member in book.members]
    if any(len(each) != 1 for each in rows):
        raise bad_setting(
            "dependence.units",
            f"name each of these once: {listed(_member_names(book))}. The list orders a matrix's rows and "
            "cannot pick units; to join only some, give a matrix with 0 for the others",
        )
    return [each[0] for each in rows]


def _member_names(book: Book) -> list[str]:
    return [book.units[member[0]].name for member in book.members]


def _count_correlation(book: Book, asked: DependenceSettings) -> Matrix | None:
    """One row for each unit. The settings give a row for each Poisson count, or one for each member."""
    random = [index for index, unit in enumerate(book.units) if unit.poisson]
    given = asked.count_correlation
    if given == 0 or len(random) < 2:
        return None
    with about("dependence.count_correlation"):
        if not isinstance(given, list):
            among = equicorrelation(float(given), len(random))
        elif len(given) == len(random) < len(book.members) and asked.units is None:
            check_correlation(among := np.array(given))
        else:
            rows = [next(at for at, member in enumerate(book.members) if i in member) for i in random]
            among = _matrix(given, book, asked)[np.ix_(rows, rows)]
    matrix = np.eye(len(book.units))
    matrix[np.ix_(random, random)] = among
    return matrix


def _estimated(book: Book, fitted: Fitted) -> Matrix:
    estimate, names = fitted.dependence, _member_names(book)
    if estimate is None:
        raise bad_setting(
            "dependence.correlation",
            f"an estimate needs two units with {LEAST_YEARS} years in common, and the data have "
            f"{len(fitted.years)}. State a correlation, such as 0.25",
        )
    if missing := [name for name in names if name not in estimate.units]:
        raise bad_setting(
            "dependence.correlation",
            f"{listed(missing)} has no past years to estimate from. State a correlation; "
            f"that of the other units is about {estimate.pooled:.2f}",
        )
    rows = [estimate.units.index(name) for name in names]
    return np.array(estimate.correlation)[np.ix_(rows, rows)]


def _notices(book: Book, asked: DependenceSettings, fitted: Fitted, is_default: bool) -> Iterator[Notice]:
    estimate, has_past = fitted.dependence, bool(fitted.units or fitted.totals)
    if has_past and len(book.members) > 1:
        evidence = f"{counted(len(fitted.years), 'year')} of data cannot estimate it"
        if estimate is not None:
            evidence = f"the data suggest a correlation of {estimate.pooled:.2f} ± {estimate.pooled_se:.2f}"
        if asked.correlation != "estimate" or asked.copula not in _ELLIPTICAL:
            yield Notice(
                Code.DEPENDENCE_ASSUMED, f"The dependence between units is an assumption: {evidence}."
            )
    elif len(book.members) > 1 and is_default:
        message = f"The units are taken to have a correlation of {asked.correlation}: see [dependence]."
        yield Notice(Code.DEPENDENCE_ASSUMED, message)
    if asked.units is None and (has_past or book.table_units):
        yield from _assumed_orders(book, asked)


def _assumed_orders(book: Book, asked: DependenceSettings) -> Iterator[Stop]:
    """The data give units no order, so a matrix needs one unless all its pairs are alike."""
    matrices = {"count_correlation": asked.count_correlation}
    if asked.copula in _ELLIPTICAL:
        matrices["correlation"] = asked.correlation or 0.0
    for key, matrix in matrices.items():
        if isinstance(matrix, list) and len({each for at, row in enumerate(matrix) for each in row[:at]}) > 1:
            names = json.dumps(_member_names(book), ensure_ascii=False)
            message = (
                f"Nothing says which unit each row of dependence.{key} stands for. Give every unit a row, "
                f"and list them in that order, as in dependence.units = {shortened(names, 400)}."
            )
            yield Stop(Code.SETTING_NEEDED, message, setting="dependence.units")

"""Which column of a file plays which role."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..text.errors import InputError
from ..text.names import header_key, name_key, nearest, tidy
from ..text.words import listed, shortened
from .formats import Source
from .formats.source import AMOUNT_SCORE
from .lags import lag_columns
from .rows import Rows
from .settings.data import Columns

Synonyms = Mapping[str, Sequence[str]]


def _synonyms(**roles: str) -> Synonyms:
    return {role: words.split() for role, words in roles.items()}


_POLICY = "policynum policynumber policyno policyid policyref polnum polno contractid contractnumber contract"
_UNIT = "businessunit lineofbusiness lob line segment classofbusiness class product entitytype branch sparte"
UNDERWRITING_YEAR = "policyyear underwritingyear uwyear uwy yearofaccount yoa inceptionyear"
ACCIDENT_YEAR = "accidentyear lossyear claimyear yearofloss occurrenceyear ay calendaryear exposureyear"
INCEPTION_DATE = "inceptiondate inception effectivedate startdate policystart"
LOSS_DATE = "lossdate dateofloss accidentdate occurrencedate claimdate"
_AMOUNTS = ("premium", "amount", "loss", "incurred", "paid")
_VALUED = (
    "valuationdate valuation valuedat evaluationdate evaldate asat asatdate asof asofdate snapshotdate "
    "snapshot extractdate stichtag valuationyear evaluationyear developmentyear devyear developmentdate"
)
_LAG = (
    "developmentlag devlag development dev developmentperiod devperiod developmentmonth developmentmonths "
    "devmonth devmonths developmentage devage maturity months ageinmonths abwicklungsjahr"
)
# Other headers for each role, the likeliest first, as `header_key` writes them. Catastrophe models have
# standard ones, which are used as they are. For policies and claims they are only ever suggested.
SYNONYMS: Mapping[str, Synonyms] = {
    "policies": _synonyms(
        policy=_POLICY,
        year=f"{UNDERWRITING_YEAR} {ACCIDENT_YEAR} yr jahr",
        date=INCEPTION_DATE,
        unit=_UNIT,
        premium="earnedpremium grossearnedpremium premiumearned earnedprem gep writtenpremium grosspremium "
        "grosswrittenpremium gwp premiumamount totalpremium prem prämie annualpremium annualisedpremium "
        "annualizedpremium jahresprämie",
        exposure="earnedexposure exposureyears policyyears",
    ),
    "claims": _synonyms(
        policy=_POLICY,
        year=f"{ACCIDENT_YEAR} {UNDERWRITING_YEAR} yr jahr",
        date=f"{LOSS_DATE} datum",
        unit=_UNIT,
        amount="claimamount lossamount groundup grounduploss grossincurred totalgrossincurred totalincurred "
        "incurred incurredloss incurredamount amountincurred incurredtotal incurredclaims grossloss "
        "grossamount grossclaim claimcost totalcost loss claim cost schadenaufwand schadenhöhe betrag "
        "paid grosspaid totalpaid paidamount amountpaid paidloss paidtodate",
        deductible="deduct ded deductibleamount policydeductible excess selbstbehalt",
        claim_limit="limit policylimit coveragelimit limitofindemnity limitofliability occurrencelimit",
    ),
    "totals": _synonyms(
        unit=_UNIT,
        year=f"originyear origin originperiod {ACCIDENT_YEAR} {UNDERWRITING_YEAR} yr jahr",
        valued=f"{_VALUED} calendaryear",
        lag=f"{_LAG} age",
        premium="earnedpremium netearnedpremium earnedpremnet grossearnedpremium premiumearned earnedprem",
        incurred="incurredloss incurredlosses incurloss incurredclaims reported reportedloss losses loss",
        paid="paidloss paidlosses cumpaidloss cumulativepaid cumpaid paidclaims",
        contracts="policies policycount",
        claims="claimcount numberofclaims",
    ),
    "scenarios": _synonyms(
        period="periodno periodid simulation simulationyear simyear trial iteration scenario yearid year",
        unit="summaryid businessunit lineofbusiness lob",
        loss="meanloss perspvalue mean lossamount",
        weight="periodweight probability prob",
        sample="sampleid sidx",
        sample_type="",
        perspective="perspcode persp perspectivecode financialperspective lossperspective",
        event="eventid eventno",
        rate="eventrate annualrate frequency",
        sd="sdloss stddev stdev standarddeviation",
        sd_independent="stddevi sdi",
        sd_correlated="stddevc sdc",
        exposure="maxloss expvalue exposurevalue exposedvalue maximpactedexposure",
    ),
}
# Headers that betray another shape than one row a contract or claim.
SIGNS = _synonyms(
    claim="claimno claimnumber claimnum claimid claimref claimreference claimnbr clmno idclaim schadennummer",
    valued=_VALUED,
    payment_date="paymentdate transactiondate paiddate datepaid paydate transdate",
    payment="paymentno paymentnumber transactionno transactionid",
    lag=_LAG,
    start=f"{INCEPTION_DATE} start policyeffectivedate coverstart termstart validfrom",
    end="end enddate expirationdate expirydate expiry expiration policyend coverend termend validto",
    contracts="policycount policies numberofpolicies noofpolicies npolicies numpolicies contractcount count",
)
_BY_SYNONYM = ("scenarios", "totals")


def _headers(section: str, named: Columns) -> dict[str, list[str]]:
    """The headers that each role may have. Roles that the settings name come first, and so keep theirs."""
    stated, standard = {}, {}
    for role in dict.fromkeys([*SYNONYMS[section], *type(named).model_fields]):
        header = getattr(named, role)
        if header is None:
            standard[role] = [role, *SYNONYMS[section][role]] if section in _BY_SYNONYM else [role]
        else:
            stated[role] = header if isinstance(header, list) else [header] if header.strip() else []
    return stated | standard


def header_scorer(section: str, named: Columns) -> Callable[[Sequence[str]], int]:
    """Says how much a row looks like a header, by the roles that it names."""
    role_of = {
        _key(header): role
        for role, headers in reversed(_headers(section, named).items())
        if role in SYNONYMS[section] or getattr(named, role)
        for header in headers
    }

    def score(cells: Sequence[str]) -> int:
        roles = {role_of.get(_key(cell)) for cell in cells if len(cell) < 200} - {None}
        of_lags = AMOUNT_SCORE + 1 if section == "totals" and lag_columns(cells) else 0
        return of_lags + sum(AMOUNT_SCORE if role in _AMOUNTS else 1 for role in roles)

    return score


def _key(header: str) -> str:
    return header_key(header) or name_key(header)


def find_columns(rows: Rows) -> None:
    """Notes the position of each role that the file has. A header that the settings name must be there.

    The further columns of a sum are the roles `amount_plus1`, `amount_minus2` and so on.
    """
    for role, headers in _headers(rows.request.section, rows.settings.columns).items():
        if rows.named(role) is not None:
            rows.columns.update(_named_columns(rows, role, headers))
            continue
        for header in headers:
            position = find_header(rows.source, header, role)
            if position is not None and position not in rows.columns.values():
                rows.columns[role] = position
                break


def _named_columns(rows: Rows, role: str, headers: list[str]) -> dict[str, int]:
    added: list[int] = []
    taken_off: list[int] = []
    for header in headers:
        position = find_header(rows.source, header, role)
        if position is None:
            raise missing_column(rows, role, wanted=header)
        if position in added + taken_off:
            raise InputError(f'{rows.entry}.columns.{role} has "{shortened(header)}" twice. Keep one.')
        is_minus = header.startswith("-") and not rows.source.headers[position].strip().startswith("-")
        (taken_off if is_minus and len(headers) > 1 else added).append(position)
    if taken_off and not added:
        raise InputError(f"{rows.entry}.columns.{role} only subtracts. Name a column to subtract from.")
    return {
        f"{role}_{'plus' if position in added else 'minus'}{number}" if number else role: position
        for number, position in enumerate(added + taken_off)
    }


def _can_be(role: str, header: str) -> bool:
    """`Claim #` and `Premium %` are not `Claim` and `Premium`, though other marks do not count."""
    return role not in _AMOUNTS or not re.search("[#%＃％]", header)


def find_header(source: Source, header: str, role: str = "") -> int | None:
    cells = [
        (index, cell)
        for index, cell in enumerate(source.headers)
        if _can_be(role, cell) == _can_be(role, header)
    ]
    for key in (tidy, name_key, _key):
        matches = [index for index, cell in cells if key(cell) == key(header)]
        if len(matches) > 1:
            raise InputError(
                f'{source.label} has {len(matches)} columns headed "{tidy(source.headers[matches[0]])}". '
                "Rename or remove all but one."
            )
        if matches:
            return matches[0]
    return None


def headers_among(headers: Sequence[str], words: Iterable[str]) -> list[str]:
    """The headers that are one of the words, in the order of the words."""
    return [header for word in map(header_key, words) for header in headers if header_key(header) == word]


def guess_header(headers: Sequence[str], section: str, role: str) -> str | None:
    """The header that most likely stands for a role."""
    possible = [header for header in headers if _can_be(role, header)]
    return next(
        iter(headers_among(possible, (role, *SYNONYMS[section].get(role, SIGNS.get(role, ()))))), None
    )


def overlooked(rows: Rows, role: str) -> str | None:
    """An unused header that looks like a role which the file lacks, and the settings leave open."""
    is_open = not rows.has(role) and rows.named(role) is None
    return guess_header(rows.unused_headers(), rows.request.section, role) if is_open else None


def missing_column(rows: Rows, role: str, otherwise: str = "", wanted: str = "") -> InputError:
    source, request, wanted = rows.source, rows.request, wanted or rows.named(role) or role
    headers = [tidy(header) for header in source.headers if header.strip()]
    taken = {header_key(other) for other in SYNONYMS[request.section] if other != role}
    free = [header for header in headers if header_key(header) not in taken and _can_be(role, header)]
    close = guess_header(free, request.section, role) if wanted == role else None
    close = close or nearest(wanted, free) or guess_header(free, request.section, role)
    if close:
        remedy = f'If it is "{close}", set {rows.entry}.columns.{role} = "{close}"'
    else:
        remedy = f"Name the right one in {rows.entry}.columns.{role}"
    if not request.score(source.headers) and not otherwise:
        otherwise = f"If these are not its headers, add some, or set {rows.entry}.header_row."
    return InputError(
        f'{source.label} has no column "{wanted}". Its columns are: {listed(headers, 30)}. {remedy}. '
        f"{otherwise}".strip()
    )

"""Which column of a file plays which role."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..text.errors import InputError
from ..text.names import header_key, name_key, nearest, tidy
from ..text.words import listed, shortened
from .formats import Request, Source
from .formats.source import AMOUNT_SCORE
from .identifiers import is_no_amount
from .lags import lag_columns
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
        claim_limit="limit policylimit coveragelimit",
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


@dataclass(frozen=True)
class Layout:
    """The headers that a section of the settings asks for."""

    section: str
    named: Columns

    def headers_for(self, role: str) -> list[str]:
        header = getattr(self.named, role)
        if header is not None:
            return header if isinstance(header, list) else [header] if header.strip() else []
        return [role, *SYNONYMS[self.section][role]] if self.section in _BY_SYNONYM else [role]

    @property
    def roles(self) -> list[str]:
        """Those that the settings name come first, and so keep their headers."""
        known = dict.fromkeys([*SYNONYMS[self.section], *type(self.named).model_fields])
        return sorted(known, key=lambda role: getattr(self.named, role) is None)

    def scorer(self) -> "Scorer":
        telling = [role for role in self.roles if role in SYNONYMS[self.section] or getattr(self.named, role)]
        headers = {role: self.headers_for(role) for role in reversed(telling)}
        return _TriangleScorer(headers) if self.section == "totals" else Scorer(headers)


class Scorer:
    """Says how much a row looks like a header, by the roles that it names."""

    def __init__(self, headers: Synonyms) -> None:
        self._roles = {_key(header): role for role, options in headers.items() for header in options}

    def __call__(self, cells: Sequence[str]) -> int:
        roles = {self._roles.get(_key(cell)) for cell in cells if len(cell) < 200} - {None}
        return sum(AMOUNT_SCORE if role in _AMOUNTS else 1 for role in roles)


class _TriangleScorer(Scorer):
    def __call__(self, cells: Sequence[str]) -> int:
        return super().__call__(cells) + (AMOUNT_SCORE + 1 if lag_columns(cells) else 0)


def _key(header: str) -> str:
    return header_key(header) or name_key(header)


def find_columns(source: Source, request: Request) -> dict[str, int]:
    """The position of each role that the file has. A header that the settings name must be there.

    The further columns of a sum are the roles `amount_plus1`, `amount_minus2` and so on.
    """
    named = request.settings.columns
    layout = Layout(request.section, named)
    found: dict[str, int] = {}
    for role in layout.roles:
        headers = layout.headers_for(role)
        if getattr(named, role) is not None:
            found |= _named_columns(source, request, role, headers)
            continue
        for header in headers:
            position = find_header(source, header, role)
            if position is not None and position not in found.values():
                found[role] = position
                break
    return found


def _named_columns(source: Source, request: Request, role: str, headers: list[str]) -> dict[str, int]:
    added: list[int] = []
    taken_off: list[int] = []
    for header in headers:
        position = find_header(source, header, role)
        if position is None:
            raise missing_column(source, request, role, wanted=header)
        if position in added + taken_off:
            raise InputError(f'{request.key("columns")}.{role} has "{shortened(header)}" twice. Keep one.')
        is_minus = header.startswith("-") and not source.headers[position].strip().startswith("-")
        (taken_off if is_minus and len(headers) > 1 else added).append(position)
    if taken_off and not added:
        raise InputError(f"{request.key('columns')}.{role} only subtracts. Name a column to subtract from.")
    return {
        f"{role}_{'plus' if position in added else 'minus'}{number}" if number else role: position
        for number, position in enumerate(added + taken_off)
    }


def _can_be(role: str, header: str) -> bool:
    return role not in _AMOUNTS or not is_no_amount(header)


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


def likely_headers(headers: Sequence[str], section: str, role: str) -> list[str]:
    """The headers that could stand for a role, the likeliest first."""
    possible = [header for header in headers if _can_be(role, header)]
    return headers_among(possible, (role, *SYNONYMS[section].get(role, SIGNS.get(role, ()))))


def guess_header(headers: Sequence[str], section: str, role: str) -> str | None:
    return next(iter(likely_headers(headers, section, role)), None)


def missing_column(
    source: Source, request: Request, role: str, otherwise: str = "", wanted: str = ""
) -> InputError:
    wanted = wanted or getattr(request.settings.columns, role) or role
    headers = [tidy(header) for header in source.headers if header.strip()]
    taken = {header_key(other) for other in SYNONYMS[request.section] if other != role}
    free = [header for header in headers if header_key(header) not in taken and _can_be(role, header)]
    close = guess_header(free, request.section, role) if wanted == role else None
    close = close or nearest(wanted, free) or guess_header(free, request.section, role)
    if close:
        remedy = f'If it is "{close}", set {request.key("columns")}.{role} = "{close}"'
    else:
        remedy = f"Name the right one in {request.key('columns')}.{role}"
    if not request.score(source.headers) and not otherwise:
        otherwise = f"If these are not its headers, add some, or set {request.key('header_row')}."
    return InputError(
        f'{source.label} has no column "{wanted}". Its columns are: {listed(headers, 30)}. {remedy}. '
        f"{otherwise}".strip()
    )

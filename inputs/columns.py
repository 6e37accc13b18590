"""Which column of a file plays which role."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..text.errors import InputError
from ..text.names import header_key, listed, name_key, nearest, tidy
from .formats import Request, Source
from .formats.source import AMOUNT_SCORE
from .identifiers import is_no_amount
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
_AMOUNTS = ("premium", "amount", "loss")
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


@dataclass(frozen=True)
class Layout:
    """The headers that a section of the settings asks for."""

    section: str
    named: Columns

    def headers_for(self, role: str) -> list[str]:
        header = getattr(self.named, role)
        if header is not None:
            return [header] if header.strip() else []
        return [role, *SYNONYMS[self.section][role]] if self.section == "scenarios" else [role]

    def scorer(self) -> "Scorer":
        return Scorer({role: self.headers_for(role) for role in SYNONYMS[self.section]})


class Scorer:
    """Says how much a row looks like a header, by the roles that it names."""

    def __init__(self, headers: Synonyms) -> None:
        self._roles = {_key(header): role for role, options in headers.items() for header in options}

    def __call__(self, cells: Sequence[str]) -> int:
        roles = {self._roles.get(_key(cell)) for cell in cells if len(cell) < 200} - {None}
        return sum(AMOUNT_SCORE if role in _AMOUNTS else 1 for role in roles)


def _key(header: str) -> str:
    return header_key(header) or name_key(header)


def find_columns(source: Source, request: Request) -> dict[str, int]:
    """The position of each role that the file has. A header that the settings name must be there."""
    named = request.settings.columns
    layout = Layout(request.section, named)
    found: dict[str, int] = {}
    for role in sorted(SYNONYMS[request.section], key=lambda role: getattr(named, role) is None):
        is_named = bool((getattr(named, role) or "").strip())
        for header in layout.headers_for(role):
            position = _position(source, role, header)
            if position is not None and (is_named or position not in found.values()):
                found[role] = position
                break
        if is_named and role not in found:
            raise missing_column(source, request, role)
    return found


def _can_be(role: str, header: str) -> bool:
    return role not in _AMOUNTS or not is_no_amount(header)


def _position(source: Source, role: str, header: str) -> int | None:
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
    return headers_among(possible, (role, *SYNONYMS[section][role]))


def guess_header(headers: Sequence[str], section: str, role: str) -> str | None:
    return next(iter(likely_headers(headers, section, role)), None)


def missing_column(source: Source, request: Request, role: str, otherwise: str = "") -> InputError:
    wanted = getattr(request.settings.columns, role) or role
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

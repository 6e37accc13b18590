"""What a header says: its ideas, its currency and its multiple; and which row of a file is the header.

Many words share an idea, so `ClaimNb`, `nclaims` and `Schadenanzahl` are alike.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..text.names import header_key, name_key, tidy, without_accents
from .settings.data import FileSettings
from .totals.labels import lag_headers

# Each line has the ideas, and then the words for them: English, French, German, Spanish, Italian, Portuguese,
# Dutch and Swedish. Words that run together, such as "sum insured", stand without their spaces.
_VOCABULARY = """
policy: policy pol contract contrat police vertrag vertrags polizze poliza polizza apolice polis certificate
policy id: vsnr versicherungsschein versicherungsscheinnummer
policy plural: policies contracts contrats polices vertrage vertraege polizas risks holders policyholders
claim: claim clm sinistre sin schaden siniestro sinistro schade skad skada skade
claim plural: claims clms sinistres schaeden siniestros sinistri sinistros skador
claim id: fileno filenumber fileref dossier casenumber caseno caseid aktenzeichen expediente
loss: loss losses perte pertes perdida perdidas verlust
accident: accident acc occurrence occurence occur occ occurred incident survenance surv ocurrencia ereignis
accident: origin origine cohort anfall accadimento ocorrencia
accident year: ay
accident date: dol
id: id ref reference key identifier identifiant
number: number num no nr nbr numero nummer nro
count: count counts cnt nb n nombre anzahl anz cantidad ant antal aantal qty
claim count: freq frequency
amount: amount amt cost costs cst kost kosten charge charges chg montant cout betrag hohe hoehe importe monto
amount: coste costo cuantia importo valor bedrag size indemnity
value: value values
severity: severity sev
incurred: incurred incur inc incd aufwand incurrido incurridos siniestralidad
incurred ultimate: ultimate ult ultime
paid: paid pd payment payments pmt payout paye payes paiement paiements regle reglement reglements zahlung
paid: zahlungen bezahlt gezahlt pagado pagados pago pagos pagato betaald indemnisation indemnizacion
reserve: reserve reserves outstanding os ocr rbns unpaid provision provisions psap ruckstellung rueckstellung
reserve: reserva reservas pendiente riserva
estimate: estimate estimated est
recovery: recovery recoveries recovered salvage subrogation subro recours regress recobro recobros
expense: expense expenses alae lae dcc fee fees frais gastos
premium: premium premiums prem prm prime primes cotisation cotisations pramie pramien praemie praemien beitrag
premium: beitrage beitraege prima primas premio premie
gross written premium: gwp
gross earned premium: gep
net written premium: nwp
net earned premium: nep
earned premium: ep
earned: earned acquise acquises verdient verdiente devengada devengadas
written: written emise emises gebucht gebuchte emitida emitidas
annual: annual perannum fullyear annualised annualized yearly annuel annuelle anual jahres
monthly: monthly monatlich monats mensuel mensuelle mensual permonth
gross: gross brut brute brutto bruto bruta direct dir
net: net nette netto neto neta
groundup: groundup fromgroundup fgu
total: total totals tot totale gesamt agg aggregate overall sum summe
cumulative: cumulative cum cumul cumule kumuliert acumulado todate itd
incremental: incremental incr increment movement change delta
exposure: exposure exposures expo expos exposition exposicion esposizione exposicao expweights
exposure: policyyears caryears vehicleyears riskyears jahreseinheiten anneespolice
duration: duration duree dauer duracion
insured: insured
days: days day jours tag tage dias
exposure days: exppdays expdays
months: months month mth mois monat monate mes meses
quarter: quarter qtr trimestre quartal
deductible: deductible deductable deduct ded excess franchise selbstbehalt selbstbeteiligung deducible
deductible: franquicia franchigia franquia eigenrisico
limit: limit lim limite plafond deckungssumme massimale
year: year yr years annee an exercice jahr ano anio ejercicio anno jaar fy
calendar: calendar cal fiscal financial
calendar year: cy
underwriting: underwriting uw souscription zeichnung zeichnungs suscripcion
underwriting year: uwy uy yoa yearofaccount py
date: date dt datetime datum fecha fec
period: period periode periodo half semester
start: start begin beg inception incept effective eff from debut effet beginn von inicio efecto desde
end: end expiry expiration expire exp until termination fin echeance ende ablauf bis vencimiento hasta
renewal: renewal
term: term cover
report: report reported reporting rep rpt notification notified declaration melde meldung declaracion aviso
valuation: valuation valued evaluation eval asat asof snapshot extract stichtag bewertung bewertungs arrete
valuation: inventaire valoracion corte
transaction: transaction trans txn trx booking posting accounting mouvement buchung buchungs movimiento
transaction: endorsement avenant nachtrag suplemento
close: close closed closing closure settlement settled finalisation finalised finalized cloture cierre
development: development dev developpement abwicklung abwicklungs desarrollo
development lag: lag delay maturity
unit: unit businessunit
line: lineofbusiness lob classofbusiness cob line branche sparte ramo linea
segment: segment segmento product produit produkt producto entitytype branch portfolio
class: class
company: company insurer carrier grcode grname naic compagnie gesellschaft compania cedant
name: name description desc
code: code cd
type: type typ kind tipo art category cat
status: status statut estado
currency: currency ccy curr wahrung waehrung devise valuta moneda
last: last latest dernier letzte ultimo
average: average avg mean moyen moyenne durchschnitt medio promedio per
flag: flag ind indicator
ratio: ratio rate pct percent share quote taux tasa factor pure log ln
age: age
other: vehicle veh car driver driv drv birth brt dob construction built manufacture prod model licence
other: license lic matriculation history hist previous prev prior past old initial tax ipt commission discount
other: ceded reinsurance ri bulk ibnr posted suminsured sumins tiv insuredvalue coverage claimant bonus free
other: credit max min postcode zip sex gender original lapse weight method mode reason cause income
filler: of the on in at for de du des d la le l del der die por a s x time insurance insr
"""
# Short enough to turn up inside other words by chance, unless they are these.
_SHORT_PIECES = {"n", "s", "id", "no", "nb", "nr", "yr", "pd", "dt", "uw", "of"}
# These keep their sense beside any unknown word: "bcclaim", "Gebäudeschaden".
_STEMS = re.compile("premium|pramie|praemie|claims?(?!ant)|schaden|amount|incurred")
_LONGEST_PHRASE, _LONGEST_HEADER = 3, 120
CURRENCIES = "EUR|USD|GBP|CHF|AUD|CAD|NZD|SEK|NOK|DKK|JPY|BRL|MXN|INR|ZAR"
CURRENCY_CODES = (
    f"{CURRENCIES}|AED|ARS|BGN|CLP|CNY|COP|CZK|EGP|HKD|HUF|IDR|ILS|ISK|KES|KRW|MYR|NGN|PHP|PLN|RMB|RON|RUB"
    "|SAR|SGD|THB|TRY|TWD|UAH|VND"
)
SCALES: dict[float, str] = {
    1_000_000_000: r"\b(?:billions?|milliarden|mrd|bn)\b",
    10_000_000: r"\bcrores?\b",
    1_000_000: r"\b(?:millions?|millionen|millones|mio|(?-i:mn)|in mn?)\b|\bm[€£$]|[€£$]mn?\b|\(mn?\)"
    rf"|\b(?:m ?(?:{CURRENCIES})|(?:{CURRENCIES}) ?mn?)\b",
    100_000: r"\blakhs?\b",
    1000: r"\b(?:thousands?|tausend|milliers|miles de|en miles|tsd|in k)\b|\b[tk][€£$]|[€£$]k\b|\(k\)"
    rf"|\b(?:[tk] ?(?:{CURRENCIES})|(?:{CURRENCIES}) ?k)\b"
    r"|(?<![\d,.])000s?\b(?![,.]\d)|(?:\bin|\bx) ?1[,.']?000\b|(?<=[a-z]{4}) k$",
    0.01: r"(?<!per )\b(?:cents|in cent|pence)\b",
}
# "Claims over 1 million" and "CHF 10'000" state a sum, and no scale.
_SUM = re.compile(
    rf"(?i)(?:\b(?:above|over|under|below|than|to|xs|of|limit|ab|über|{CURRENCIES})|[<>€£$]) ?[1-9]\d{{0,2}}"
    r"(?:[.,]\d+)? ?[a-z]+|(?<!\bin )(?<!\bx )\b[1-9]\d{0,2}(?:[ '’]000)+\b"
)
_IDEAS = {
    word: frozenset(ideas.split()) - {"filler"}
    for ideas, _, words in (line.partition(": ") for line in _VOCABULARY.strip().splitlines())
    for word in words.split()
} | {code.lower(): frozenset() for code in CURRENCIES.split("|")}
_TELLING = "policy claim loss amount incurred paid premium year date unit line exposure period accident total"
# Of a value's ideas, the first here is what its amounts are.
_MEASURES = {
    "premium": "premium",
    "reserve": "reserve",
    "recovery": "recovery",
    "incurred": "incurred report",
    "paid": "paid",
    "loss": "loss claim",
}
_MOST_MEASURES = 12
# The score of a row that has a word in it, before its headers add theirs.
AMOUNT_SCORE = 100
_OF_A_DEDUCTIBLE = r"\W*(?:the |der )?(?:ded\w*|excess\w*|selbstbe\w+|franchise|sb)\b"
_AFTER = re.compile(rf"(?i)(?:net\W*of|after|less|excl\w*|nach|abz\w*|apr[eè]s){_OF_A_DEDUCTIBLE}")
_BEFORE = re.compile(rf"(?i)(?:gross\W*of|before|incl\w*|vor|avant){_OF_A_DEDUCTIBLE}")
_FIGURE = re.compile(r"\W*\d[\d\W]*")
# The roles whose columns hold money: those that add up, and all.
AMOUNTS = ("amount", "premium", "incurred", "paid", "reserve", "outstanding", "loss")
COVER = ("deductible", "claim_limit")
MONEY = (*AMOUNTS, *COVER)


@dataclass(frozen=True)
class Meaning:
    """`qualifier` has the words that are not known, which mostly name a part: "Fire" in `PremFire`."""

    ideas: frozenset[str]
    qualifier: str

    def has(self, ideas: str) -> bool:
        """Whether it has any of them."""
        return not self.ideas.isdisjoint(ideas.split())


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    text = header[:_LONGEST_HEADER]
    if scale_in(text):
        text = re.sub("(?i)" + "|".join(SCALES.values()), " ", text.replace("_", " "))
    text = _BEFORE.sub(" groundup ", _AFTER.sub(" net ", text.replace("_", " ")))
    text = re.sub("[#＃]|[Nn][°º]", " number ", re.sub("[%％]", " percent ", text))
    words, ideas, unknown = split_words(text), set[str](), []
    while words:
        for length in range(min(len(words), _LONGEST_PHRASE), 1, -1):
            if (phrase := "".join(words[:length]).lower()) in _IDEAS:
                words[:length] = [phrase]
                break
        word = words.pop(0)
        known, rest = _pieces(word.lower())
        ideas.update(*(_IDEAS[piece] for piece in known))
        if rest:
            unknown.append(word if rest == word.lower() else rest)
    return Meaning(frozenset(ideas), " ".join(unknown))


def split_words(text: str) -> list[str]:
    """At marks, digits and changes of case. `IDpol` stays whole, since its parts cannot be told by case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])(?<!\bI)", " ", without_accents(text))
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def _pieces(word: str) -> tuple[tuple[str, ...], str]:
    """The known words that a word is made of, and what is left of it."""
    if whole := _cover(word):
        return whole, ""
    if stem := _STEMS.search(word):
        sides = [side for side in (word[: stem.start()], word[stem.end() :]) if side]
        known = [piece for side in sides for piece in _cover(side)]
        return (stem[0], *known), "".join(side for side in sides if not _cover(side))
    return (), word


@lru_cache(maxsize=4096)
def _cover(word: str) -> tuple[str, ...]:
    if word in _IDEAS:
        return (word,)
    heads = (word[:cut] for cut in range(1, len(word)) if word[:cut] in _IDEAS)
    covers = ((head, *rest) for head in heads if (rest := _cover(word.removeprefix(head))))
    sound = (cover for cover in covers if all(len(piece) > 2 or piece in _SHORT_PIECES for piece in cover))
    return min((cover for cover in sound if max(map(len, cover)) > 2), key=len, default=())


def currency_in(text: str) -> str | None:
    if code := re.search(rf"(?<![A-Za-z])[TkKM]?({CURRENCIES})(?![A-Za-z])", text):
        return code[1]
    return "EUR" if "€" in text else "GBP" if "£" in text else None


def scale_in(text: str) -> float | None:
    """1000 for "Incurred (EUR 000s)", and for `paid_000s`."""
    spaced = _SUM.sub(" ", text.replace("_", " "))
    return next((scale for scale, pattern in SCALES.items() if re.search(f"(?i){pattern}", spaced)), None)


def measure_kinds(texts: Sequence[str]) -> dict[str, list[str]]:
    """The values of each kind in a column such as Paid, Incurred and Premium. Empty for other columns."""
    kinds: dict[str, list[str]] = {}
    for text in texts if len(texts) <= _MOST_MEASURES else ():
        meaning = meaning_of(text)
        kind = next((kind for kind, ideas in _MEASURES.items() if meaning.has(ideas)), None)
        if kind and not meaning.has("count number ratio"):
            kinds.setdefault(kind, []).append(text)
    return kinds if len(kinds) > 1 and 2 * sum(map(len, kinds.values())) >= len(texts) else {}


def listed_headers(named: str | list[str] | None) -> list[str]:
    """The headers in one value of `columns`."""
    return named if isinstance(named, list) else [named] if named and named.strip() else []


def key_of(header: str) -> str:
    """Equal for headers that differ only in letter case, spacing and punctuation."""
    return header_key(header) or name_key(header)


def can_be(role: str, header: str) -> bool:
    """`Claim #` and `Premium %` are not `Claim` and `Premium`, though other marks do not count."""
    return role not in AMOUNTS or not re.search("[#%＃％]", header)


def matching_headers(headers: Sequence[str], wanted: str, role: str = "") -> list[int]:
    """The positions of the headers that are spelt most nearly as the one that is wanted."""
    cells = [(at, cell) for at, cell in enumerate(headers) if can_be(role, cell) == can_be(role, wanted)]
    for key in (tidy, name_key, key_of):
        if matches := [at for at, cell in cells if key(cell) == key(wanted)]:
            return matches
    return []


def header_scorer(settings: FileSettings) -> Callable[[Sequence[str]], int]:
    """Says how much a row looks like a header. Any row with a word in it scores enough to be looked at."""
    named = (header for _, value in settings.columns for header in listed_headers(value))
    stated = {key_of(header) for header in (*named, *settings.filters)}

    def score(cells: Sequence[str]) -> int:
        short = [cell for cell in cells if len(cell) < 200 and cell.strip()]
        words = [cell for cell in short if re.search(r"[^\W\d_]{2}", cell)]
        lags = lag_headers(cells[1:]) if not cells or not cells[0].strip()[:1].isdigit() else []
        lags = lags if 2 * len(lags) > len(cells) else []
        known = len(stated.intersection(map(key_of, short))) if stated else 0
        if not (words or lags or known):
            return 0
        if len(cells) == 1 and not known and re.search("[,;\t|]", cells[0]):
            return AMOUNT_SCORE  # It is split by the wrong separator.
        telling = sum(meaning_of(cell).has(_TELLING) for cell in words)
        figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in short) if not lags else 0
        # A row of data may have telling words too, but it has figures beside them.
        worth = len(words) + 3 * (telling + len(lags)) + 10 * known
        return AMOUNT_SCORE + max(worth // 2 if figures else worth, 1)

    return score

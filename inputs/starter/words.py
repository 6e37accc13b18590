"""What a header says, as ideas that many words share: `ClaimNb`, `nclaims` and `Schadenanzahl` are alike."""

import re
from dataclasses import dataclass
from functools import lru_cache

from ...text.names import without_accents
from ..money import CURRENCIES, SCALES, scale_in

# Each line has the ideas, and then the words for them: English, French, German, Spanish, Italian, Portuguese,
# Dutch and Swedish. Words that run together, such as "sum insured", stand without their spaces.
_VOCABULARY = """
policy: policy pol contract contrat police vertrag vertrags polizze poliza polizza apolice polis certificate
policy id: vsnr versicherungsschein versicherungsscheinnummer
policy plural: policies contracts contrats polices vertrage vertraege polizas risks holders policyholders
claim: claim clm sinistre sin schaden siniestro sinistro schade skad skada skade
claim plural: claims clms sinistres schaeden siniestros sinistri sinistros skador
loss: loss losses perte pertes perdida perdidas verlust
accident: accident acc occurrence occurence occur occ occurred incident survenance surv ocurrencia ereignis
accident: origin origine anfall accadimento ocorrencia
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
annual: annual annualised annualized yearly annuel annuelle anual jahres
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
period: period periode periodo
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

_IDEAS = {
    word: frozenset(ideas.split()) - {"filler"}
    for ideas, _, words in (line.partition(": ") for line in _VOCABULARY.strip().splitlines())
    for word in words.split()
} | {code.lower(): frozenset() for code in CURRENCIES.split("|")}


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
    covers = (
        (word[:cut], *rest)
        for cut in range(1, len(word))
        if word[:cut] in _IDEAS and (rest := _cover(word[cut:]))
    )
    sound = [
        cover
        for cover in covers
        if all(len(piece) > 2 or piece in _SHORT_PIECES for piece in cover) and max(map(len, cover)) > 2
    ]
    return min(sound, key=len, default=())


def currency_in(text: str) -> str | None:
    if code := re.search(rf"(?<![A-Za-z])[TkKM]?({CURRENCIES})(?![A-Za-z])", text):
        return code[1]
    return "EUR" if "€" in text else "GBP" if "£" in text else None

"""What a column's name hints at, where it is none of the usual names. A hint is acted on only if
the values bear it out."""

import re

from .months import unaccented
from .names import words

_SPAN = (
    r"age|alter|edad|eta|leeftijd|\w*time|life\w*|\w*dauer|\w*zeit|duree|temps|tiempo|tempo|tijd"
    r"|duration|tt[fe]|mis|hours|hrs|days|weeks|wks|months|mos|years|yrs|minutes|seconds"
    r"|\w*stunden|std|tage|wochen|monate|jahre|heures|jours|horas|dias|meses|ore|giorni|mesi|uren"
)
_PERIOD = r"day|week|month|quarter|period|date|cohort|monat|woche|mois|mes|mese|maand|kw"
_THINGS = (
    r"units?|items?|devices|vehicles|cases|obs\w*|specimens|returned|failed|in group|einheiten"
)
_USE = (
    r"usage|mileage|odo\w*|distance|miles?|kms?|\w*[kc]h?ilomet\w*|laufleistung|\w*cycles|zyklen"
    r"|copies|pages|starts|\w*stand"
)
_FAILURE = (
    r"fail\w*|claim\w*|return\w*|defe[ck]t\w*|dead|died|deaths?|repair\w*|replac\w*|broken|cracked"
    r"|\w*ausf[ae]\w*|ausgefallen|schaden\w*|reklam\w*|repara\w*|retour\w*|pannes?|defaill\w*"
    r"|fall[oa]s?|averia\w*|guast\w*|events?|breakdowns?|rma"
)
_MANY = (
    r"n|no|num|number|nr|qty|quantit\w*|counts?|units|total|anzahl|menge|stuck\w*|nombre|cantidad"
)
_SURVIVAL = (
    r"censor\w*|cens|censur\w*|zensi\w*|suspen\w*|withdraw\w*|remov\w*|surviv\w*|running|alive"
    r"|working|still \w+"
)
_SALE = (
    r"sales?|sold|purchas\w*|install\w*|deliver\w*|regist\w*|ship\w*|commission\w*|in ?service"
    r"|\w*kauf\w*|\w*liefer\w*|inbetrieb\w*|\w*zulassung\w*|absatz|ventes?|vend\w+|achat"
    r"|livraison|en service|ventas?|compra|acquisto|verk[o]+\w+|activat\w*"
)
# Other spans of time, other dates and other numbers than a life's.
_BESIDE = (
    r"id|no|nr|num|number|nummer|code|ref\w*|key|index|row|obs|line|item|pos|serial\w*|serien\w*"
    r"|vin"
    r"|costs?|price|amount|value|paid|total|eur|usd|gbp|\w*kosten|preis|betrag|prix|cout|labou?r"
    r"|plant|werk|site|line|shift|lot|batch|charge|group|model\w*|product|part|material|version"
    r"|type"
    r"|dealer\w*|region|country|state|city|zip|postcode|market|customer|kunde\w*|supplier|vendor"
    r"|colou?r|sex|gender|name|operator|technician|notes?|comments?|remarks?|description|text"
    r"|temp|temperature|volt\w*|stress|load|pressure|humidity|size|kg|year|unit|specimen|sample"
    r"|invoice\w*|export\w*|extract\w*|created|updated|modified|birth|currency|unnamed"
)
_HINTS = {
    "span": _SPAN,
    "period": rf"{_PERIOD}|months|years?|jahr",
    "usage": _USE,
    "other span": r"repair(?! (?:age|mis))(?<!at repair)(?<!to repair)|labou?r|down ?time"
    r"|warranty|garantie\w*|cover\w*|term|lead|wait\w*"
    r"|delay|lag"
    r"|customer|driver|owner|model|entry|start|stamp|timestamp|per|rate|limit|max\w*|min",
    "status": rf"{_FAILURE}|{_SURVIVAL}|delta|status|zustand|etat|estado|stato",
    # These two are acted on for 0 and 1 and for bare counts, so the whole name must fit.
    "flag": rf"^(?:(?:is|has|was|unit|right) )?(?:{_FAILURE}|{_SURVIVAL}|delta)"
    r"(?: (?:flag|ind|indicator|status|y n|yn|1 0|0 1|observed|occurred))?$",
    "units": rf"^(?:freq\w*|weights|wts?|case weights?|anzahl|menge|stuck\w*|haufigkeit|nombre"
    rf"|effectifs?|cantidad|frecuencia|quantit\w*|aantal|pcs|pieces"
    rf"|(?:{_MANY})(?: of)? (?:{_THINGS}))$",
    "plural": r"^(?:failures|events|returns|claims|deaths)$",
    "failure": _FAILURE,
    "verdict": rf"{_FAILURE}|{_SURVIVAL}|reject\w*|accept\w*|approv\w*|valid|cancel\w*|void"
    rf"|exclu\w*"
    r"|inclu\w*|scrap\w*|active|warranty|cover\w*|goodwill|duplicate|deleted|nff|fault|storn\w*",
    "count": rf"freq\w*|weights|wts?|case weight|qty|quantit\w*|counts?|anzahl|menge|stuck\w*"
    rf"|haufigkeit|nombre|effectifs?|cantidad|frecuencia|aantal|pcs|pieces|^cases$|^number$"
    rf"|^units \w+$|(?:{_MANY}) of \w+",
    "failures": rf"^(?:(?:{_MANY})(?: of)? )?(?:units )?(?:{_FAILURE})(?: (?:{_MANY}))?$",
    "suspensions": rf"^(?:(?:{_MANY})(?: of)? )?(?:units "
    rf"|right )?(?:{_SURVIVAL})(?: (?:{_MANY}))?$",
    "passed": rf"^(?:(?:{_MANY})(?: of)? )?(?:passed|pass|good|ok|intact|not \w+|un\w+ed)$",
    "inspected": r"inspect\w*|tested|examined|checked|sample size|trials|gepruft",
    "at_risk": r"risk|entering|exposed",
    "lower": r"(?:last|previous|prior|prev) (?:inspect\w*|seen|check\w*|good|ok)|^(?:l|t ?l|t ?1"
    r"|time ?1)$"
    r"|lower|left|von|untere\w*|interval start",
    "upper": r"(?:current|next|this) (?:inspect\w*|check\w*)|^(?:r|t ?[ru]|t ?2|time ?2)$"
    r"|upper|right|bis|obere\w*|stop|interval end",
    "in_service": rf"{_SALE}|start\w*|\w*beginn?|debut|inicio",
    "failed_on": rf"{_FAILURE}|end|stop|fin|remov\w*",
    "other date": r"warranty end|end of \w+|expir\w*|report\w*|paid|payment|closed|approv\w*"
    r"|received",
    "shipped": rf"{_SALE}|built|produ[ck]\w*|volume|population|{_MANY}",
    "cohort": rf"{_SALE}|buil[dt]|prod\w*|cohort|vintage",
    "repeatable": r"claims|repairs|events|returns",
    "derived": r"totals?|sum|summe|gesamt|all|rate|remaining|surviv\w*|unnamed",
    "part": r"parts?|component|material|item|teil\w*|piece",
    "unit": r"units?|systems?|machines?|engines?|vehicles?|cars?|devices?|assets?|equipment|items?"
    r"|samples?|subjects?|id|gerat|maschine|fahrzeug",
    "beside": _BESIDE,
    "cause": rf"{_FAILURE}|causes?|modes?|faults?|ursache\w*|fehler\w*|causa",
    "opening": rf"{_SALE}|start\w*|\w*begin\w*|debut|inicio|enter\w*|entry|open\w*|anfang",
    "suspension": _SURVIVAL,
    "day": "date|day|on|at",
    "stop": r"t?stop\w*",
    "identifier": r"id|\w*nummer|ref\w*|key|uuid|guid|index|row|serial\w*|vin|ticket|case|rma"
    r"|invoice|order|specimen|(?:no|nr|num|number)$|^(?:claim|job)$",
    "remark": r"notes?|comments?|remarks?|descriptions?|text|narrative|\w*merkung\w*|kommentar\w*"
    r"|name|customer|kunde\w*|address|street|city|zip|post ?code|e ?mail|phone|technician|dealer",
    "kind": r"parts?|models?|products?|batch|lot|plan|type|version|supplier|line|sku|status",
    "money": r"costs?|prices?|amounts?|paid|pay\w*|labou?r|parts|freight|shipping|fees?|tax|vat"
    r"|total|sublet|travel|charges?|credit|refund|eur|usd|gbp|\w*kosten|\w*betrag|cout|montant",
    "currency": r"currenc\w*|curr?|ccy|wahrung|waers|devise|moneda|moeda|valuta|waluta",
    "cover": r"warranty|cover\w*|garanti\w*|expir\w*|term|contract|valid until",
    "refusal": r"reject\w*|den[iy]\w*|declin\w*|refus\w*|cancel\w*|void\w*|invalid|withdrawn"
    r"|duplicate|deleted|nff|no fault\w*|not \w+|turned down|abgelehnt|storn\w*|rechaz\w*|rejet\w*",
    "decision": r"status|state|decision|outcome|result|disposition|approv\w*|accept\w*|valid",
    "claim": r"claim\w*|rma|return\w*|repair\w*|warranty|ticket|complaint|in service|in use|mis"
    r"|dealer|customer|reklam\w*|garanti\w*|retour\w*|invoice|order|case|job",
    "cumulative": r"[ck]um|[ck]umul\w*|ac+umul\w*|running total|to date|so far|ytd|aufgelaufen"
    r"|installed base|in (?:the )?field|population|fleet size|bestand|parc",
}


def hints(name: str, at: str) -> bool:
    return re.search(rf"\b(?:{_HINTS[at]})\b", unaccented(words(name))) is not None

"""How a cell may spell a gap, "never", a number, money, a total or part of a date."""

from __future__ import annotations

import math
import re

from tamrs._labels.columns import is_missing
from tamrs._labels.spelling import folded

NULLS = ("NA", "NaN", "nan", "NULL", "null", "None", "N/A", "#N/A", "<NA>", "\\N")
_GAPS = {"", "nat", *map(str.lower, NULLS)}
_NEVER = (
    r"\+?inf(?:inity)?|∞|never|unlimited"
    # The dates that databases and spreadsheets have for it, with any time of day.
    r"|(?:0000.00.00|00.00.0000|9999.?12.?31|31.12.9999|12.31.9999)(?:[ t][^\0]*|\.0)?"
)
NO_TIME = "(?i:{})".format("|".join([_NEVER, *map(re.escape, sorted(_GAPS - {""}))]))
"""A pattern for a time or a length that is missing, or never comes."""

SHEET_ERRORS = ("#REF!", "#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"[-+]?[0-9]{1,3}([., '\xa0\u202f\u2019])([0-9]{2,3}\1)*[0-9]{3}([.,][0-9]*)?"
)
_ENTRIES = {"": 0.0, "false": 0.0, "true": 1.0, "inf": math.inf, "-inf": math.inf}

# The codes of ISO 4217, with those that were withdrawn in recent years.
_CURRENCY_CODES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BOV BRL BSD BTN BWP
    BYN BZD CAD CDF CHE CHF CHW CLF CLP CNY COP COU CRC CUC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB
    EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD
    JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU
    MUR MVR MWK MXN MXV MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD
    RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY
    TTD TWD TZS UAH UGX USD USN UYI UYU UYW UZS VED VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF XPD
    XPF XPT XSU XUA YER ZAR ZMW ZWG ZWL
"""
_SIGN = r"[A-Z]{0,3}[$¢-¥฿₠-₿]|kr\.?|zł|Kč|" + "|".join(_CURRENCY_CODES.split())
MONEY = rf"(?:^|(?<=[-+\0]))({_SIGN})\s*(?=[-+0-9.,])|(?<=[0-9])\s*({_SIGN})(?=\0|$)"
"""A pattern for the currency before or after a number. It is compiled on first use."""

_MONTH_OR_DAY = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun"
_PART_OF_A_DATE = (
    r"(\w+,? )?\d\d?\W.*\b(19|20)\d\d\b.*|\W?(19|20)\d\d[-/. ].*\d.*|\d\d?/\d\d?|\d\d?\.\d\d?\."
    r"|[0-3]\d[0-3]\d20[0-4]\d"
    rf"|(\d\d?\W*)?({_MONTH_OR_DAY})(\w*(ary|ber|day)|ch|il|e|y|ust)?\W*\d*"
)
_TOTAL = re.compile(r"(grand|sub)?tota+l[se]?|sum(a|m[ae])?|somme|all|(ins)?gesamt(summe)?")


def is_gap(cell: object) -> bool:
    """Whether a number or a time is missing, or is how a file spells that. A label never is."""
    return cell.lower() in _GAPS if isinstance(cell, str) else is_missing(cell)


def is_no_time(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell or re.fullmatch(NO_TIME, cell) is not None
    return is_missing(cell) or (isinstance(cell, float) and cell == math.inf)


def is_part_of_a_date(text: str) -> bool:
    """As "14/03", "Mar-24" and "Thursday" are; or a date that we cannot read, as "14 Mär 2024"."""
    is_fraction = is_number(text) and not text.isdigit()
    return not is_fraction and re.fullmatch(_PART_OF_A_DATE, text[:99], re.I) is not None


def is_total(label: object) -> bool:
    is_word = isinstance(label, str) and not label[:1].isdigit()
    return is_word and _TOTAL.fullmatch(folded(label)) is not None


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_amount(text: str) -> bool:
    """A number, perhaps with its thousands set off, or with a currency."""
    if is_number(text):
        return True
    bare = re.sub(MONEY, "", text[:100])
    return is_number(bare) or _GROUPED.fullmatch(bare) is not None


def as_entry(text: str) -> float | None:
    """The value of a matrix's cell, which may be empty. None if it is no number and no flag."""
    return float(text.replace(",", ".")) if is_number(text) else _ENTRIES.get(text.lower())

"""What a header says besides its field: a unit, as in "due (days)", and whether times are for a piece or the lot."""

from __future__ import annotations

import re

from edpcp.scheduling.shop.clock import unit_named

_FULL_WIDTH = str.maketrans("\uff08\uff09", "()")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_PIECE = re.compile(r"(?i)\s*(/\s*|(?<![a-z])per[\s_]+)(pcs?|pce|piece|unit|part|item|ea|each)(?![a-z])\.?")
# As in "Run mins each". A set-up's minutes each are for each set-up.
_UNIT_EACH = re.compile(r"(?i)^(?!set.?up|wait)(.+[ _](?:mins?|minutes|hrs?|hours|secs?|seconds))[ _]each$")
_PER_LOT = re.compile(r"(?i)\s*(/\s*|(?<![a-z])per[\s_]+)(lot|batch|order|job)(?![a-z])")
_CAMEL_UNIT = re.compile(r"(?<=[a-z])(?=(?:Mins?|Minutes|Hrs?|Hours|Days|Secs?|Seconds)$)")
_ESTIMATE = re.compile(r"(?i)(?<=\w)[ _]est\.?$")
_QUALIFIER = re.compile(r"(?i)^\s*(in|work|working|business|calendar|decimal) ")
_MEASURES = "mm|cm|km|inch|inches|ft|feet|met(?:er|re)s?|c?m[²³]|kg|lbs?|tons?|tonnes?|ml|lit(?:er|re)s?|kwh?|rpm"
_MONEY = "eur|usd|gbp|chf|[$€£¥]"
_RATE = r"[a-z€$£]+[ _]?(?:/|per[ _])\s*(?:s|sec|min|minute|h|hr|hour|d|day|shift)"
_NO_TIME = re.compile(rf"(?i){_MEASURES}|{_MONEY}|{_RATE}|pcs?|pieces|units|(?-i:in|g|t|l)|%|°[cf]?")
_NO_TIME_AT_THE_END = re.compile(rf"(?i)(?<!\d)[ _]({_MEASURES}|{_MONEY}|{_RATE})$")  # Saw 300 mm is a name.
_PERIOD = re.compile(r"(?i)(?:/|(?<![a-z])(?:per|an?)[ _])\s*([a-z]+)\.?[)\]]?$")
_METRES = re.compile(r"(?i)(?:length|width|height|depth|distance)[ _(\[]+(m)[)\]]?$")
_OTHER_TIME = re.compile(r"(?i)[ _(\[](ms|msec|milliseconds?|months?|quarters?|years?|shifts)[)\]]?$")


def basis_of(header: str) -> str | None:
    """Return "piece" or "lot", where a header says what its time is for, as "min/pc" does."""
    if _PER_PIECE.search(header) or _UNIT_EACH.search(header):
        return "piece"
    return "lot" if _PER_LOT.search(header) else None


def split_unit(header: str) -> tuple[str, str | None]:
    """Return a header without its brackets or its unit of time, and that unit."""
    header = _CAMEL_UNIT.sub(" ", _ESTIMATE.sub("", _without_basis(header)))
    unit = next(filter(None, (unit_named(_QUALIFIER.sub("", each).rstrip(".")) for each in brackets(header))), None)
    words = re.split(r"[\s_/]+", _BRACKETS.sub(" ", header).strip())
    lettered = len(words[-1]) == 1 and (words[-1].isupper() or len(words) == 1)  # as in Line D
    if unit is None and not lettered:
        unit = unit_named(words[-1])
        if unit and len(words) > 1:
            words = words[:-2] if words[-2].lower() == "in" else words[:-1]
    return " ".join(words), unit


def split_rate(header: str) -> tuple[str, str | None]:
    """Return a rate's header without its period, and that period: a unit of time if it is one, or else its word."""
    if (found := _PERIOD.search(header)) is None:
        return header, None
    return header[: found.start()], unit_named(found[1]) or found[1]


def brackets(header: str) -> list[str]:
    """Return the text inside each pair of brackets in a header."""
    return [text for each in _BRACKETS.findall(_without_basis(header)) if (text := each.strip())]


def foreign_unit(header: str) -> str | None:
    """Return a header's unit if it is no time: a length, a mass, money or a rate."""
    if found := _METRES.search(header) or _NO_TIME_AT_THE_END.search(_without_basis(header)):
        return found[1]
    return next(filter(_NO_TIME.fullmatch, brackets(header)), None)


def other_time_unit(header: str) -> str | None:
    """Return a header's unit if it is a time that edpcp does not convert, such as months."""
    return found[1].lower() if (found := _OTHER_TIME.search(header)) else None


def _without_basis(header: str) -> str:
    header = _UNIT_EACH.sub(r"\1", header.translate(_FULL_WIDTH))
    return _PER_LOT.sub("", _PER_PIECE.sub("", header)).rstrip("_")

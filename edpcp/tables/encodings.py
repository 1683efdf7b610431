"""Decodes a text file, and guesses its encoding from the spelling of its words if it is not Unicode."""
# ruff: noqa: RUF001

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from edpcp.support.errors import InputError
from edpcp.support.files import marked_encoding

_SAMPLE = 200_000  # bytes
_SIGNS = "°µ€–—‘’“”„…×±«»\u00a0"  # They stand beside the words of any language.
_CLOSING_SIGNS = "£§½¼¾²³®™ºªØ"  # So do these, but not before a small letter.
_FOREIGN_LETTER = rf"(?![{_CLOSING_SIGNS}](?![a-z]))[^\x00-\x7f{_SIGNS}]"
_FOREIGN_WORD = re.compile(rf"(?<![A-Za-z])[A-Za-z]*(?:{_FOREIGN_LETTER}[A-Za-z]*)+")
_FEWEST_SYLLABLES = 8  # With fewer, Chinese can pass for Korean.
_MOSTLY = 4  # In UTF-8 with a stray byte, under one in so many characters beyond ASCII is faulty.
_SHOWN = 30  # characters of a word, in a note


def decoded(name: str, data: bytes, encoding: str | None) -> tuple[str, list[str], str | None]:
    """Return a file's text with uniform line ends, a note if its encoding is a guess, and that if it is not Unicode."""
    stated, notes = encoding or marked_encoding(data), []
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if not stated and _mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, row {line}: a byte is not UTF-8, as the rest is; retype it, or set --encoding"
            ) from None
        if stated:
            raise InputError(f"{name} is not valid {stated} text; give its encoding with --encoding") from None
        encoding = guess = _guess_encoding(data)
        text = data.decode(guess, errors="replace")
        word = _FOREIGN_WORD.search(text[:_SAMPLE])
        example = f", which gives {word[0][:_SHOWN]!r}" if word else ""
        notes = [f"{name} is not UTF-8, and was read as {guess}{example}. If names look wrong, set --encoding."]
    if "\0" in text:
        raise InputError(f"{name} is not a text table or a workbook; save it as CSV or XLSX")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a")), notes, encoding


def _mostly_utf8(data: bytes) -> bool:
    text = data[:_SAMPLE].decode(errors="replace")
    beyond_ascii, faulty = len(text) - len(text.encode("ascii", "ignore")), text.count("\ufffd")
    return faulty > 0 and beyond_ascii > _MOSTLY * faulty


def _guess_encoding(data: bytes) -> str:
    """Return the encoding in which most words are spelt as some language would spell them; of equals, the first.

    General detectors need more text than a table of a few names has.
    """
    sample = data if len(data) <= _SAMPLE else data[:_SAMPLE].rpartition(b"\n")[0]

    def share_spelt(language: tuple[str, Callable[[str], bool]]) -> float:
        encoding, spells = language
        words = set(_FOREIGN_WORD.findall(sample.decode(encoding, errors="replace")))
        if encoding == "cp949" and len(set("".join(words))) < _FEWEST_SYLLABLES:
            return 0.0
        return sum(map(spells, words)) / len(words) if words else 1.0

    return max(_LANGUAGES, key=share_spelt)[0]


def _in_usual_case(word: str) -> bool:
    return word[1:].islower() or word.replace("ß", "").isupper() or len(word) == 1


def _is_latin(accents: str, word: str) -> bool:
    """A word has only its language's accented letters, and they do not crowd out the plain ones."""
    foreign = [letter for letter in word if not letter.isascii()]
    crowded = len(foreign) == len(word) > 1
    miscased = re.search(r"[^\x00-\x7f]{2}", word) and not _in_usual_case(word)
    return set("".join(foreign).lower()) <= set(accents) and not (crowded or miscased)


def _is_of_script(letters: str, word: str) -> bool:
    return bool(re.fullmatch(letters, word.lower())) and _in_usual_case(word)


def _is_common(encoding: str, first: int, last: int, word: str) -> bool:
    """East Asian encodings keep their everyday characters together, between two leading bytes."""
    codes = [letter.encode(encoding, "replace") for letter in word if not letter.isascii()]
    return all(len(code) == 2 and first <= code[0] <= last for code in codes)


_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûü", "áéíóúñü¿¡", "áàâãçéêíóôõú", "àèéìòù", "åæøé", "åäöé")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_LANGUAGES: list[tuple[str, Callable[[str], bool]]] = [
    *(("cp1252", partial(_is_latin, accents)) for accents in _WESTERN),
    *(("cp1250", partial(_is_latin, accents)) for accents in _CENTRAL),
    ("cp1254", partial(_is_latin, "çğıöşüi̇")),
    ("cp949", partial(_is_common, "euc_kr", 0xB0, 0xC8)),
    ("cp1253", partial(_is_of_script, "(?=.*[άέήίόύώ])[ά-ρσ-ώ]+ς?")),
    ("cp1251", partial(_is_of_script, "(?![ъыь])[а-яёіїє]+")),
    ("gb18030", partial(_is_common, "gb2312", 0xA1, 0xD7)),
    ("cp932", partial(_is_common, "cp932", 0x81, 0x98)),
    ("big5", partial(_is_common, "big5", 0xA1, 0xC6)),
]

"""What one cell says about a date. What it leaves open, the whole column settles."""

from __future__ import annotations

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from tailreg._support.cells import Cell

PLAIN_NUMBER = re.compile(r"\d{1,9}(?:[.,]\d{1,17})?", re.ASCII)

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_MARKERS = {
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "t", "trim", "trimestre", "k"], "Q"),
    **dict.fromkeys(["m", "month"], "M"),
    **dict.fromkeys(["h", "s"], "H"),
    "w": "W",
}
_PER_YEAR = {"H": 2, "Q": 4, "M": 12, "W": 53}
_FILLERS = re.compile(r"st|nd|rd|th|er|de|of|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?")
_ISO = re.compile(r"([12]\d{3})-(\d\d)-(\d\d)", re.ASCII)
_TIME = re.compile(
    r"(?<=\d)(t|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?([a-z]{1,4})? ?([-+]\d\d(:?\d\d)?)?$"
)
_FOOTNOTE = re.compile(r"(?<=\d) ?(\*+|\([a-z]\)|[pref])$")
# The year before each Japanese era's first.
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERAS |= dict(zip("mtshr", list(_ERAS.values()), strict=True))
_ERA_YEAR = re.compile(
    rf"^({'|'.join(_ERAS)}) ?([0-9][0-9]?|元)(?=年|[./-][0-9][0-9]?[./-][0-9][0-9]?$)"
)
_TOKENS = re.compile(r"[0-9]+|[a-z]+")
_SPELLABLE = re.compile(r"[0-9a-z][-0-9a-z/.,:_' ]*")


class Stamp(NamedTuple):
    """A date, as far as its own cell tells.

    Kinds Y, H, Q, M and W have the period of the year in `first`; D has month and day. Three are
    open: "ab" has day and month in either order, "n" a month or a quarter (1990:1), and "nn" a
    month unless the column shows otherwise (1990-01). A year under 100 lacks its century.
    """

    kind: str
    year: int
    first: int = 1
    second: int = 1


def spelled_date(cell: Cell) -> Stamp | None:
    """The date in a cell that could not be a plain number."""
    if isinstance(cell, datetime.date):
        return Stamp("D", cell.year, cell.month, cell.day)
    if not isinstance(cell, str) or not 4 <= len(cell) <= 48:
        return None
    if iso := _ISO.fullmatch(cell):
        return Stamp("D", int(iso[1]), int(iso[2]), int(iso[3]))
    return None if PLAIN_NUMBER.fullmatch(cell.lstrip("-")) else _from_text(cell)


def part_of_year(cell: Cell) -> tuple[str, int] | None:
    """("Q", 1) for "Q1" or "I", and ("M", 3) for "March" or "M03"."""
    if not isinstance(cell, str) or not 0 < len(cell) <= 16 or not any(map(str.isalpha, cell)):
        return None
    # Haver's tag ".T1" is no quarter.
    stamp = None if cell.startswith(".") else _from_text(f"2000 {cell}")
    return (stamp.kind, stamp.first) if stamp and stamp.kind in ("H", "Q", "M") else None


def folded(text: str) -> str:
    """Lower case, without accents."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return text.lower()


@lru_cache(maxsize=4096)
def _from_text(cell: str) -> Stamp | None:
    # A raised digit is a footnote's mark, which folding would turn into a digit.
    text = folded(cell.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹"))
    text = _ERA_YEAR.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    text = re.sub("[‐‑–年月년월]", "-", text).replace("’", "'").rstrip("-日")
    text = re.sub(r"^[fc]y ?(?=\d{4}$)", "", _FOOTNOTE.sub("", _TIME.sub("", text)))
    if week := re.fullmatch(r"\d{4}-\d\d-\d\d/(\d{4}-\d\d-\d\d)", text):
        text = week[1]
    if not _SPELLABLE.fullmatch(text):
        return None
    shape, numbers = "", []
    for token in _TOKENS.findall(text):
        if token.isdigit() and (len(token) <= 2 or (len(token) == 4 and token[0] in "12")):
            shape += "n" if len(token) <= 2 else "y"
            numbers.append(int(token))
        elif token in _MONTHS or token in _ROMAN:
            shape += "m" if token in _MONTHS else "r"
            numbers.append(_MONTHS.get(token) or _ROMAN[token])
        elif token in _MARKERS:
            shape += _MARKERS[token]
        elif not _FILLERS.fullmatch(token):
            return None
    marker = re.search("[HQMW]", shape)
    return _marked(shape, marker[0], numbers, text) if marker else _unmarked(shape, numbers, text)


def _marked(shape: str, kind: str, numbers: list[int], text: str) -> Stamp | None:
    shape = shape.replace(kind, "_").replace("r", "n")
    has_short_year = kind == "Q" and "q" in text
    if shape in ("y_n", "yn_") or (has_short_year and re.fullmatch(r"\d\d\W?q\d", text)):
        year, period = numbers
    elif shape in ("_ny", "n_y") or (has_short_year and re.fullmatch(r"(q\d\W+|\dq\W?)\d\d", text)):
        period, year = numbers
    else:
        return None
    return Stamp(kind, year, period) if 1 <= period <= _PER_YEAR[kind] else None


def _unmarked(shape: str, numbers: list[int], text: str) -> Stamp | None:
    if shape in ("ynn", "ymn"):
        return Stamp("D", *numbers)
    if shape == "nny" or re.fullmatch(r"\d\d?([-/.])\d\d?\1\d\d", text):
        return Stamp("ab", numbers[2], numbers[0], numbers[1])
    if shape in ("nmy", "nmn"):
        return Stamp("D", numbers[2], numbers[1], numbers[0])
    if shape in ("mny", "mnn"):
        return Stamp("D", numbers[2], numbers[0], numbers[1])
    if shape in ("my", "ry", "ny") or (re.fullmatch(r"[a-z]+\W*\d\d", text) and shape == "mn"):
        shape, numbers = "y" + shape[0], numbers[::-1]
    if shape in ("ym", "yr"):
        return Stamp("M" if shape == "ym" else "Q", *numbers)
    if shape == "yn" and 1 <= numbers[1] <= 12 and not PLAIN_NUMBER.fullmatch(text):
        is_open = ":" in text or min(map(len, re.findall(r"\d+", text))) == 1
        return Stamp("n" if is_open else "nn", *numbers)
    return Stamp("Y", numbers[0]) if shape == "y" and len(text) == 4 else None

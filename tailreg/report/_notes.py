"""Rewording a table's own notes, and never the user's."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from tailreg.report._contents import AnyTable, cells_of
from tailreg.report._math import Math
from tailreg.report._predictors import predictors

_VERB = r"(?:[Uu]se|[Ss]ee|[Tt]ry|[Gg]ive|[Rr]aise|[Pp]ass|[Ss]et|[Cc]all|[Cc]heck)\b"
_CLAUSE_END = re.compile(rf"([;:] |, (?=(?:so |or |and |but )?{_VERB}))")
# A clause that tells the reader what to type, or that is about what they could type.
_ADVICE = re.compile(
    rf"(?:so |or |and |but )?{_VERB}(?= ).*(?:\w[=(]|\w_\w| \.\w|\btr\.\w|`)"
    r"|(?:There, )?(?!tau=)[a-z_]+=\S*[^\s,] [a-z]"
    r"|summary\(|[\w.]+\((?:\)|\w+=[^)]*\) [a-z])"
)
_ASIDE = re.compile(r""" \([a-z_]+=(?:['"]|None|True|False)[^()]*\)""")
# What only leads up to advice, as "For all" does.
_PURPOSE = re.compile(r"(?:[Ff]or|[Tt]o) ")
_OPTION = re.compile(r"\b([a-z_]+)=('[^']*'|\[[^\[\]]*\]|\w+\([^()]*\)|[^\s,;]*[^\s,;.])")
# By the whole setting, or else by its name.
_OPTIONS = {
    "as_of": "a forecast date of {}",
    "burn": "a burn-in of {} draws",
    "chains": "{} chains",
    "clip": "predictor sets bounded at {}",
    "draws": "{} draws",
    "extrapolate": "tails extrapolated beyond the level {}",
    "extrapolate=True": "extrapolated tails",
    "garch=False": "no GARCH",
    "half_life": "weights that halve every {} periods",
    "max_iter": "at most {} rounds",
    "maximum='followed'": "one maximum followed over time",
    "method='joint'": "joint estimation",
    "method='vb'": "variational Bayes",
    "noncrossing=True": "quantiles that cannot cross",
    "own_lags": "own lags of {}",
    "pool=False": "each unit alone",
    "prior": "the {} prior",
    "seed": "seed {}",
    "thin": "one draw kept in {}",
    "tol": "a tolerance of {}",
    "weights": "rows weighted by {}",
}


class Quoting(str):
    """A note that begins with the user's own words, or is nothing else."""

    quoted: str


def quoting(quoted: str, own: str = "") -> str:
    if isinstance(quoted, Math) and not own:
        return quoted
    note = Quoting(quoted + own)
    note.quoted = quoted
    return note


def with_notes_changed(table: AnyTable, change: Callable[[str], str]) -> AnyTable:
    """A note of which the change leaves nothing is dropped."""
    notes = []
    for note in table.notes:
        quoted = note.quoted if isinstance(note, Quoting) else ""
        if isinstance(note, Math) or note == quoted:
            notes.append(note)
        elif own := change(str(note)[len(quoted) :]).strip():
            notes.append(quoting(quoted, own))
    return replace(table, notes=notes)


def sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) ", text)


def for_paper(table: AnyTable) -> AnyTable:
    """The table for a reader who has no console: findings stay, and advice in code goes."""
    header = table.header if table.paper_header is None else table.paper_header
    if any(cell.coefficient for cell in cells_of(table)):
        # The rows list the terms, perhaps under better names.
        header = [(key, text) for key, text in header if key != "Formula"]
    header = [
        ("Predictors", predictors(text)) if key == "Formula" else (key, model_in_words(text))
        for key, text in header
    ]
    stub = re.sub(r"(^|\\ )tau$", r"\1τ", table.stub)
    table = with_notes_changed(replace(table, header=header, stub=stub), without_code)
    if any(cell.bold for cell in cells_of(table)):
        return replace(table, notes=[*table.notes, "Bold marks the best."])
    return table


def model_in_words(text: str) -> str:
    """A line such as "Quantile regression; ~ gdp + spread" without its formula."""
    if isinstance(text, Math):
        return text
    text = re.sub(r"; ~ (.+?)(?=; |\.?$)", lambda found: f" on {predictors(found[1])}", text)
    return _OPTION.sub(_option_in_words, text)


def _option_in_words(found: re.Match[str]) -> str:
    phrase = _OPTIONS.get(found[0]) or _OPTIONS.get(found[1])
    return found[0] if phrase is None else phrase.format(found[2].strip("'[]"))


def without_code(note: str) -> str:
    note = model_in_words(note) if "; ~ " in note else note
    text = " ".join(filter(None, map(_findings, sentences(_ASIDE.sub("", note)))))
    text = re.sub(r"\btau ?= ?(?=\d)", "τ = ", text)
    text = re.sub(r"(?<=\bevery )tau\b|\btau(?= over\b)", "τ", text)
    # An option that a finding names, such as subset=, reads as a word.
    return re.sub(r"(?<=[a-z])=(?=[ ,.]|$)", "", text)


def _findings(sentence: str) -> str:
    pieces = ["", *_CLAUSE_END.split(sentence)]
    kept: list[tuple[str, str]] = []
    for joint, clause in zip(pieces[::2], pieces[1::2], strict=True):
        follows_purpose = bool(kept) and joint != "; " and _PURPOSE.match(kept[-1][1])
        if not _ADVICE.match(clause) and not (follows_purpose and re.match(r"[\w.]+[(=]", clause)):
            kept.append((joint, clause))
        elif follows_purpose:
            kept.pop()
    if len(kept) == len(pieces) // 2:
        return sentence
    text = "".join(map("".join, kept)).lstrip(";:, ").rstrip(".")
    return text and f"{text[0].upper()}{text[1:]}."

"""The note's sections, in order."""

from __future__ import annotations

from typing import Any

from tailreg._support.notices import held, once_each, release
from tailreg.report._document import Document
from tailreg.report._draft import Draft
from tailreg.report._labels import name_of
from tailreg.report._notes import sentences
from tailreg.report._parts import Caution
from tailreg.report._wording import capital
from tailreg.results.note import _series, _units
from tailreg.results.note._drivers import scenarios, what_changed
from tailreg.results.note._method import method
from tailreg.results.note._subject import Subject
from tailreg.results.note._track_record import track_record

# The sentences of the warning that are not advice.
_STALE = ("The forecast", "So do")


def written(note: Subject, backtest: Any, title: str | None, comment: list[str]) -> Document:
    draft, sections = Draft(), _units if note.fitted.units else _series
    with once_each():
        with held() as stale:
            note.fitted.warn_if_stale()
        release(stale)
        for text, _ in stale.values():
            finding = " ".join(x for x in sentences(text) if x.startswith(_STALE))
            draft.cautions.append(Caution(finding, "The forecast is not current"))
        sections.outlook(note, draft)
        sections.distribution(note, draft)
        what_changed(note, draft)
        scenarios(note, draft)
        track_record(note, draft, backtest)
        method(note, draft)
    words = note.words
    if title is None:
        title = f"{words.name} at risk" + ("" if note.unit is None else f": {name_of(note.unit)}")
    subtitle = f"{capital(words.risk)} {note.when}. Forecast from {note.now}."
    return draft.document(title, subtitle, comment)

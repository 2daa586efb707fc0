"""The note's sections, in order."""

from __future__ import annotations

from typing import Any

from tailreg._support.notices import held, release
from tailreg.errors import StaleDataWarning
from tailreg.report._document import Document
from tailreg.report._draft import Draft
from tailreg.report._labels import name_of
from tailreg.report._notes import without_code
from tailreg.report._parts import Caution
from tailreg.report._wording import capital
from tailreg.results.note import _series, _units
from tailreg.results.note._drivers import scenarios, what_changed
from tailreg.results.note._method import method
from tailreg.results.note._subject import Subject
from tailreg.results.note._track_record import track_record


def written(note: Subject, backtest: Any, title: str | None, comment: list[str]) -> Document:
    draft, sections = Draft(), _units if note.fitted.units else _series
    with held() as notices:
        note.fitted.warn_if_stale()
        sections.outlook(note, draft)
        sections.distribution(note, draft)
        what_changed(note, draft)
        scenarios(note, draft)
        track_record(note, draft, backtest)
        method(note, draft)
    release(notices)
    stale = [text for text, category in notices.values() if category is StaleDataWarning]
    draft.cautions += [
        Caution(without_code(text), "The forecast is not current") for text in stale[:1]
    ]
    words = note.words
    if title is None:
        title = f"{words.name} at risk" + ("" if note.unit is None else f": {name_of(note.unit)}")
    subtitle = f"{capital(words.risk)} {note.when}. Forecast from {note.now}."
    return draft.document(title, subtitle, comment)

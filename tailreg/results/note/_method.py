"""The note's account of the model, the sample and the density."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.facade import unwrap, wrap
from tailreg._version import RELEASE
from tailreg.dates._grid import periods_of
from tailreg.report._draft import Draft
from tailreg.report._labels import labels
from tailreg.report._notes import model_in_words, without_code
from tailreg.report._parts import Caution
from tailreg.report._predictors import in_series, in_words, predictors
from tailreg.results._influence import influence_notes
from tailreg.results._model import rearranged
from tailreg.results._unpooled import UnpooledFitted
from tailreg.results.note._subject import Subject

_MOST_TERMS = 15
_DENSITIES = {
    "skewt": "a skew-t distribution fitted to the quantiles",
    "interp": "a monotone curve through the quantiles, with normal tails",
    "kernel": "a Gaussian kernel over 19 quantiles",
    "residual": "the model's standardised residuals",
    "mixture": "the model's own mixture of normal distributions",
}


def method(note: Subject, draft: Draft) -> None:
    whole = unwrap(note.fit)
    draft.heading("Method")
    draft.paragraph(_model(note), _sample(note))
    draft.paragraph(
        f"Probabilities{'' if note.has_own_shortfall else ' and tail means'} come from "
        f"{_DENSITIES[note.densities[0].kind]}.",
        "Quantiles that cross are sorted.",
        _refit(note),
        "" if note.ends else "The quantiles have no standard errors, so no interval is given.",
        "The model knows only the shocks in its sample.",
        f"Computed with tailreg {RELEASE}.",
    )
    if hasattr(whole, "coefficients"):
        shown = wrap(type(note.fit), whole.at_levels(np.array(note.levels)))
        table = shown.summary(max_terms=_MOST_TERMS)
        for finding in influence_notes(unwrap(shown).coefficients, None):
            draft.cautions.append(Caution(without_code(finding), "The estimates are fragile"))
        with labels(in_words(row.label for part in table.sections for row in part.rows)):
            draft.table(replace(table, title="Estimated coefficients", header=(), digits=2))
    elif remarks := [without_code(x) for x in whole.notes if not x.startswith("No training row")]:
        draft.paragraph(*remarks, _weights(note))


def _refit(note: Subject) -> str:
    """Quantiles that are fitted jointly, or sorted, depend on which others there are."""
    theirs, ours = (rearranged(own.forecast()) for own in (note.given, unwrap(note.fit)))
    if np.allclose(theirs, ours[theirs.columns], rtol=0, atol=note.words.spread / 1000):
        return ""
    added = in_series([f"{100 * level:g}%" for level in ours.columns.difference(theirs.columns)])
    return f"The model was refitted with quantiles at {added} too, which moves its others."


def _weights(note: Subject) -> str:
    whole = unwrap(note.fit)
    place = np.searchsorted(whole.tau, note.level)
    shares = [f"{x[place]:.0%}" for name, x in whole.tuning.items() if name.startswith("weight:")]
    return f"At the {note.words.quantile} the weights are {in_series(shares)}." if shares else ""


def _model(note: Subject) -> str:
    whole = unwrap(note.fit)
    about = whole.model.describe()
    sentences = [f"Target: {note.target}.", f"Model: {about.model}."]
    if len(whole.model.specifications) == 1:
        sentences.append(f"Predictors: {predictors(whole.design.formula)}.")
    if options := [x for x in about.options if not x.startswith(("trained without", "pool="))]:
        sentences.append(f"Settings: {model_in_words(', '.join(options))}.")
    return " ".join(sentences)


def _sample(note: Subject) -> str:
    whole = unwrap(note.fit)
    rows, spans = whole.fittedvalues.index, whole.model.excluded
    origins, specifications = periods_of(rows), whole.model.specifications
    text = f"The model is estimated on {len(rows):,} observations"
    if whole.units:
        how = "each fitted alone" if isinstance(whole, UnpooledFitted) else "pooled"
        text += f" of {len(whole.units)} units, {how}"
    text += f", with origins from {origins.min()} to {origins.max()}."
    if spans and all(len(own.design.recipe.exclude) == len(spans) for own in specifications):
        text += f" Those whose outcome or predictors are from {listing(spans)} are left out."
    return text

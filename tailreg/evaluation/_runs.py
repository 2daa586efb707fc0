"""Cut a backtest into runs of windows that an estimator's kernel can take at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailreg._support.digest import digest
from tailreg._support.types import Floats, Ints
from tailreg.estimators._base import Run
from tailreg.estimators._specification import Specification
from tailreg.formula._design import Design
from tailreg.formula._nodes import Call, Pass


def can_sweep(spec: Specification, origins: Ints) -> bool:
    """Whether the windows differ only in their rows, or in factors that are shared."""
    design = spec.design
    if design.recipe.clip is not None or design.is_opaque or origins[0] < design.settled_from:
        return False
    if design.is_static:
        return True
    shares = design.shared is not None and spec.estimator.sweeps_varying(design)
    return shares and all(part.learns_shareable_terms_alone for part in design.parts)


def runs(spec: Specification, origins: Ints, length: int | None) -> Iterator[Run]:
    design = spec.design
    for rows in _same_columns(design, origins, length):
        starts, ends = design.bounds(rows, length)
        paths = _factor_paths(design, rows, length, spec.seed)
        columns, _ = design.learn(design.window(rows[0], length), seed=spec.seed)
        usable = design.usable[starts[0] : ends[-1]]
        yield Run(
            design.y[usable],
            tuple(x.values[usable] for x in columns),
            starts - starts[0],
            ends - starts[0],
            usable,
            rows,
            columns,
            spec.tau,
            design.horizon,
            design.calendar.ordinal(0),
            tuple(
                (part, place, paths[name])
                for part, x in enumerate(columns)
                for place, name in enumerate(x.names if paths else ())
                if name in paths
            ),
        )


def restart_chunks(design: Design, origins: Ints, every: int) -> list[Ints]:
    """The origins, cut before each one whose ordinal is a multiple of `every`."""
    blocks = (design.calendar.ordinal(0) + origins) // every
    return np.split(origins, np.flatnonzero(np.diff(blocks)) + 1)


def _same_columns(design: Design, origins: Ints, length: int | None) -> list[Ints]:
    """Runs of origins in which the same panel columns sit out."""
    gaps = np.concatenate([np.isnan(part.outline.values) for part in design.parts], axis=1)
    gaps = gaps[:, gaps[design.present].any(axis=0)]
    if gaps.size == 0:
        return [origins]
    absent = np.array([gaps[design.window(o, length).rows].any(axis=0) | gaps[o] for o in origins])
    return np.split(origins, np.flatnonzero((absent[1:] != absent[:-1]).any(axis=1)) + 1)


def learn_shared_terms(spec: Specification, origins: Ints, length: int | None) -> None:
    """Fill `design.shared` with what the target-free terms learn at each origin."""
    design = spec.design
    if origins[0] >= design.settled_from:
        for rows in _same_columns(design, origins, length):
            _factor_paths(design, rows, length, spec.seed)


def _factor_paths(
    design: Design, origins: Ints, length: int | None, seed: int
) -> dict[str, Floats]:
    """Each shareable learned column as every window sees it: windows by calendar rows."""
    if design.is_static or design.shared is None:
        return {}
    # clip= is learned on the training rows, which differ with the horizon.
    clipping = design.recipe.clip and digest(design.recipe.clip, design.horizon, design.usable)
    windows = digest(origins, *design.window_rows(origins, length), clipping)
    paths: dict[str, Floats] = {}
    for node in design.nodes():
        if isinstance(node, Call) and node.is_shareable:
            key = ("path", node.fingerprint, windows, seed)
            if key not in design.shared:
                design.shared[key] = _learn_path(design, node, origins, length, seed)
            paths.update(design.shared[key])
    return paths


def _learn_path(
    design: Design, node: Call, origins: Ints, length: int | None, seed: int
) -> dict[str, Floats]:
    every = getattr(node.operator, "restart_every", None) or 10**9
    results = []
    for chunk in restart_chunks(design, origins, every):
        carry: dict = {}
        for origin in chunk:
            lesson = replace(design.lesson(design.window(origin, length), None, seed), carry=carry)
            results.append(node.evaluate(Pass({}, lesson, design.shared)))
    values = np.stack([x.values for x in results])
    return {name: values[:, :, k].copy() for k, name in enumerate(results[0].names)}

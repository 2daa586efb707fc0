"""Adding up terms in the user's groups, such as financial conditions and the real economy."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg.errors import ArgumentError


def grouped(parts: pd.DataFrame, groups: Any) -> pd.DataFrame:
    """Each group's columns as one, in the place of the first. The baseline is in no group."""
    if groups is None:
        return parts
    members, terms = _members(groups), list(parts.columns[1:])
    for group, names in members.items():
        for name in names:
            # A table of all the series' groups may well name some that the model does not read.
            if not isinstance(groups, pd.Series) and not any(_names(name, t) for t in terms):
                raise ArgumentError(
                    f"The group {group!r} has {name!r}, which none of the terms names: "
                    f"{listing(terms)}.{suggestion(name, terms)} A factor cannot be split among "
                    "its series; give each group a factor of its own."
                )
    owners = {term: _owner(term, members) for term in terms}
    if not any(owners.values()):
        raise ArgumentError(f"groups names none of the terms, which are {listing(terms)}.")
    for name in parts:
        if name in members and not owners.get(name):
            raise ArgumentError(f"The group {name!r} has the name of a part outside it. Rename it.")
    return parts.T.groupby([owners.get(name) or name for name in parts], sort=False).sum().T


def _members(groups: Any) -> dict[str, list[str]]:
    if isinstance(groups, pd.Series):
        groups = groups.groupby(groups.to_numpy()).groups
    if not isinstance(groups, Mapping):
        raise ArgumentError(
            f"groups names each group's terms, such as {{'Financial': ['nfci', 'spread']}}; not "
            f"{groups!r:.60}."
        )
    return {
        str(group): list(map(str, own if _is_several(own) else [own]))
        for group, own in groups.items()
    }


def _is_several(names: Any) -> bool:
    return isinstance(names, Iterable) and not isinstance(names, str)


def _owner(term: str, members: dict[str, list[str]]) -> str | None:
    """A group that names the term itself comes before one that names a series in it."""
    found = [group for group, names in members.items() if term in names]
    found = found or [g for g, names in members.items() if any(_names(n, term) for n in names)]
    if len(found) > 1:
        raise ArgumentError(
            f"{term} falls in the groups {listing(found)}. Name that term itself in one group only."
        )
    return found[0] if found else None


def _names(name: str, term: str) -> bool:
    """Whether the name is the term, or a series in it. `*` stands for any text."""
    pattern = ".*".join(map(re.escape, name.split("*")))
    return bool(re.search(rf"(?<!\w){pattern}(?![\w(=])", term))

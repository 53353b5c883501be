"""Blocks that share a kind, in the user's terms."""

import re

import numpy as np

from doi_model.base import column_names
from doi_model.base.arrays import Array
from doi_model.base.wording import listed, rounded
from doi_model.model.blueprint import Blocking
from doi_model.model.model import Model

_MOST_NAMED = 4


def blocks_noun(blocking: Blocking) -> str:
    """In the plural: "villages", "communities of the network", "bands of 'age'"."""
    if blocking.form == "communities":
        return "communities of the network"
    word = re.sub(r"_?(id|code|name)$", "", column_names.plain(blocking.name))
    is_noun = column_names.of_groups(word) or column_names.of_categories(word)
    if blocking.form == "groups" and is_noun and word.isalpha() and len(word) > 3:
        return re.sub("y$", "ie", word) + ("es" if word.endswith(("s", "ch")) else "s")
    return blocking.form + f" of '{blocking.name}'" * bool(blocking.name)


def _first_members(model: Model) -> Array:
    """One of the sampler's units for each block, but for the one that gathers the rest."""
    assert model.blueprint.blocking
    return np.unique(model.blocks, return_index=True)[1][: -1 if model.blueprint.blocking.has_rest else None]


def counted_blocks(model: Model) -> str:
    assert model.blueprint.blocking
    return f"{len(_first_members(model)):,} {blocks_noun(model.blueprint.blocking)}"


def unsure_blocks(model: Model, certainty: Array, least: float) -> int:
    return int((certainty[_first_members(model)] < least).sum())


def _ranges(values: Array, members: Array) -> str:
    """Of a quantity, as "under about 35" or "from about 35 to 60"."""
    distinct, place = np.unique(values, return_inverse=True)
    is_in = np.bincount(place, members) > 0
    if len(distinct) == 2:
        return rounded(distinct[is_in][0], 4)
    found = []
    for start, end in np.flatnonzero(np.diff(is_in, prepend=False, append=False)).reshape(-1, 2):
        low, high = (rounded(distinct[min(at, len(distinct) - 1)], 3) for at in (start, end))
        if start == 0 or end == len(distinct):
            found.append(f"under about {high}" if start == 0 else f"about {low} or more")
        else:
            found.append(f"from about {low} to under {high}")
    return ", or ".join(found)


def who(model: Model, members: Array, chances: Array) -> str:
    """Those of one kind: `members` marks them among the sampler's units, and `chances` has each one's of being so."""
    blocking, covariates = model.blueprint.blocking, model.experiment.covariates
    assert blocking
    if blocking.form == "bands" and members.any():
        ranges = _ranges(covariates.values[blocking.name][model.rows], members)
        return f"those whose '{blocking.name}' is {ranges}"
    if blocking.form == "categories":
        codes, labels = covariates.categories[blocking.name]
        names = [
            listed([labels[code]]) if code >= 0 else "missing"
            for code in np.unique(codes[model.rows][members])
        ]
        if 0 < len(names) <= _MOST_NAMED:
            return f"those whose '{blocking.name}' is {' or '.join(names)}"
    chance = chances[_first_members(model)]
    about = "about " * bool((chance * (1 - chance)).sum() > 0.25)
    return f"{about}{round(chance.sum()):,} of {counted_blocks(model)}"

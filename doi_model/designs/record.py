"""The columns in which a drawn assignment records its design, written and read back."""

from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.designs import fields
from doi_model.designs.assignment import Assignment, Random
from doi_model.designs.rules import Design

_SAYS = {"within": "within blocks", "eligible": "among the eligible", "exact": "exact counts"}
_BY_RECORD = {kind.recorded: kind for kind in fields.RANDOM if kind.recorded}


def keywords_of(design: Design) -> list[str]:
    """Which of `within`, `eligible` and `exact` it was given."""
    return [name for name in _SAYS if getattr(design, name, None)]


def written(design: Design, assignment: Assignment, rates: Array) -> dict[str, Any]:
    """All but the treatment. `rates` holds the saturation that each unit's group drew."""
    found: dict[str, Any] = {"chance": assignment.chance.round(12)}
    if not isinstance(assignment, Random):
        return found | {"design": "not random"}
    used, frame = keywords_of(design), assignment.mechanism.frame
    if assignment.groups is not None:
        found |= {"cluster": assignment.groups + 1} | ({} if assignment.is_whole else {"saturation": rates})
        key = "whole-groups" if assignment.is_whole else "two-stage"
    else:
        is_fixed = assignment.exact and "exact" not in used
        key = "levels" if len(assignment.values) > 1 else "fixed" if is_fixed else "coins"
    if used and assignment.blocks is not None:
        found["block"], used = np.array(frame.labels)[frame.blocks], ["within", *used]
    if "eligible" in used:
        found["eligible"] = frame.eligible.astype(int)
    return found | {
        "design": "; ".join([fields.BY_KEY[key].recorded, *(_SAYS[name] for name in dict.fromkeys(used))])
    }


def recorded(units: pd.DataFrame) -> Design | None:
    """None unless the table has all that `written` gives."""
    if not {"design", "chance"} <= set(units.columns) or not units.columns.is_unique:
        return None
    texts, chance = units["design"].unique(), columns.try_numbers(units["chance"])[0]
    name, *said = str(texts[0]).split("; ")
    if len(texts) != 1 or name not in _BY_RECORD or not ((chance >= 0) & (chance <= 1)).all():
        return None
    kind = _BY_RECORD[name]
    held = [*kind.fields, *(field for field in fields.SHARED if _SAYS[field.name] in said)]
    if not {field.column for field in held if field.column} <= set(units.columns):
        return None
    values: dict[str, Any] = {field.name: field.column for field in held if field.column}
    drawn_at = np.unique(chance[chance > 0] if "eligible" in values else chance)
    if "probability" in values and (len(drawn_at) == 1 or "column" in values):
        values["probability"] = float(drawn_at[0]) if len(drawn_at) == 1 else None
    return kind.make(values | {"exact": _SAYS["exact"] in said})

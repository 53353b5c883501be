"""What a model holds, in the order of who asked for it."""

import pandas as pd

from doi_model.base.wording import listed
from doi_model.dashboard.widgets import ui
from doi_model.exports.formats import html_table
from doi_model.model.model import Model
from doi_model.model.specification import specification_of

_ASKERS = {"user": "You asked for", "design": "The design calls for", "default": "Added by default"}


def show(model: Model) -> None:
    specification, headings, rows = specification_of(model), {}, list[tuple[str, str]]()
    for asker, heading in _ASKERS.items():
        if terms := [term for term in specification.terms if term.asked_by == asker]:
            headings[len(rows)] = heading
            rows += [
                (term.title + f": {listed(term.columns, 4, quote=False)}" * bool(term.columns), term.why)
                for term in terms
            ]
    shown = pd.DataFrame(rows, columns=["Term", "Why"])
    ui.table(shown, "model", specification.table(), markup=html_table(shown, headings))

"""One network, or several layers with names."""

from typing import Any

import streamlit as st

from doi_model.base.errors import InputError
from doi_model.dashboard.forms import network_form
from doi_model.dashboard.forms.network_form import Chosen
from doi_model.dashboard.runtime import session
from doi_model.population.network.layers import MOST_LAYERS
from doi_model.readers.file import File
from doi_model.readers.roles import Roles
from doi_model.readers.tables import Reading, Table


def _joined(layers: dict[str, Chosen]) -> Chosen:
    def make(**_: Any) -> tuple[Any, list[str]]:
        made = {name: each.make() for name, each in layers.items()}
        notes = dict.fromkeys(note for _, notes in made.values() for note in notes)
        return {name: network for name, (network, _) in made.items()}, list(notes)

    unit_id = next((each.unit_id for each in layers.values() if each.unit_id), None)
    return Chosen(tuple((name, each.key) for name, each in layers.items()), make, unit_id)


def ask(units: Table, file: File, own: Reading, guess: Roles, unit_id: str | None, key: str) -> Chosen | None:
    """None until every layer has what it needs."""
    widgets = session.workspace().widgets
    numbers: list[int] = widgets.get(f"{key}-layers", [0])
    names, found = [], []
    for number in numbers:
        own_key = key + f"-layer{number}" * bool(number)
        with st.container(border=len(numbers) > 1):
            heading = st.container(horizontal=True, vertical_alignment="bottom")
            found.append(network_form.ask(units, file, own, guess, unit_id, own_key, number))
            if len(numbers) > 1:
                usual = (found[-1] and found[-1].name) or f"layer {number + 1}"
                name = session.kept(
                    heading.text_input, "Name of this layer", f"{own_key}-name", placeholder=usual
                )
                names.append(name.strip() or usual)
                rest = {f"{key}-layers": [each for each in numbers if each != number]}
                heading.button(
                    "Remove", key=f"{own_key}-drop", type="tertiary", on_click=widgets.update, args=(rest,)
                )
    st.button(
        "Add a layer",
        icon=":material/add:",
        type="tertiary",
        disabled=len(numbers) >= MOST_LAYERS,
        on_click=widgets.update,
        args=({f"{key}-layers": [*numbers, max(numbers) + 1]},),
        help="Another way in which units reach each other: friends beside villages, or a further ring of distance.",
    )
    ready = [each for each in found if each]
    if len(ready) < len(numbers) or len(numbers) == 1:
        return ready[0] if len(ready) == len(numbers) else None
    if len(set(names)) < len(names):
        raise InputError("Two layers have one name. Give each a name of its own.")
    return _joined(dict(zip(names, ready, strict=True)))

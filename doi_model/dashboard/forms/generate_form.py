"""Generating an experiment, and sharing one by its address."""

from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.population.network.generators import KINDS
from doi_model.simulation import kinds
from doi_model.simulation.generator import OF_A_KIND, TRUE_FORMS, Recipe, generate

_MOST_TYPES = 4
_MOST_DEGREE = 50


def most_units() -> int:
    return 5_000 if session.is_classroom() else 200_000


def _use(recipe: Recipe) -> None:
    limits.whole_number(recipe.n_units, "The number of units", 20, most_units())
    limits.finite_number(recipe.degree, "The mean degree", 1, _MOST_DEGREE)
    limits.whole_number(len(recipe.spillover), "The number of types", 1, _MOST_TYPES)
    session.use(generate(recipe))
    session.workspace().widgets["recipe"] = (recipe, session.workspace().revision)


def _parsed(text: str, like: Any) -> Any:
    if isinstance(like, tuple):
        return tuple(limits.finite_number(float(part), "A number in the address") for part in text.split(","))
    return (
        text == "True"
        if isinstance(like, bool)
        else text
        if like is None or isinstance(like, str)
        else int(text)
        if text.isdigit()
        else float(text)
    )


def open_from_address() -> None:
    """Generate the example that a shared link describes."""
    given = {
        field.name: st.query_params[field.name] for field in fields(Recipe) if field.name in st.query_params
    }
    if not given:
        return
    for name in given:
        del st.query_params[name]
    try:
        recipe = Recipe(**{name: _parsed(text, getattr(Recipe, name)) for name, text in given.items()})
    except ValueError as error:
        raise InputError(
            "This link's example cannot be read. Ask for the link again, or generate an example below."
        ) from error
    _use(recipe)
    session.set_widget("data-source", "Generate")


def _address(recipe: Recipe) -> str:
    texts = {
        name: ",".join(map(str, value)) if isinstance(value, tuple) else value
        for name, value in asdict(recipe).items()
        if (name in OF_A_KIND if recipe.kind else name not in ("kind", "strength"))
    }
    return f"{st.context.url or 'data'}?{urlencode(texts, safe=',')}"


def _of_a_kind(key: str, last: Recipe, field: Callable[..., Any]) -> Recipe:
    same = last.kind == key
    st.markdown(ui.plain(kinds.KINDS[key].description))
    size, effects, randomness = st.columns(3, gap="large")
    n_units = field(
        size.number_input,
        "Units",
        f"units-{key}",
        min_value=kinds.FEWEST_UNITS,
        max_value=most_units(),
        value=last.n_units if same else kinds.KINDS[key].n_units,
        step=100,
    )
    strength = field(
        effects.number_input,
        "Strength of the effects",
        "strength",
        min_value=-float(kinds.STRONGEST),
        max_value=float(kinds.STRONGEST),
        value=float(last.strength),
        step=0.25,
        help="Multiplies the direct effect and the spillover. At 0 the treatment does nothing.",
    )
    return Recipe(n_units=n_units, seed=_seed(randomness, last, field), kind=key, strength=strength)


def _seed(place: Any, last: Recipe, field: Callable[..., Any]) -> Any:
    return field(
        place.number_input, "Seed", "seed", min_value=0, max_value=2**32, value=min(last.seed, 2**32)
    )


def _by_hand(last: Recipe, field: Callable[..., Any]) -> Recipe:
    network, effects, types = st.columns(3, gap="large")
    with network:
        kind = field(
            st.selectbox,
            "Network",
            "kind",
            options=list(KINDS),
            format_func=KINDS.get,
            index=list(KINDS).index(last.network),
        )
        n_units = field(
            st.number_input,
            "Units",
            "units",
            min_value=20,
            max_value=most_units(),
            value=last.n_units,
            step=100,
        )
        degree = field(
            st.slider,
            "Neighbours, on average",
            "degree",
            min_value=1,
            max_value=_MOST_DEGREE,
            value=int(last.degree),
        )
        chance = field(
            st.slider,
            "Chance of treatment",
            "chance",
            min_value=0.01,
            max_value=0.99,
            value=float(min(max(last.probability, 0.01), 0.99)),
            format="percent",
        )
    with effects:
        shape = field(
            st.selectbox,
            "Spillover follows treated neighbours'",
            "form",
            options=list(TRUE_FORMS),
            index=list(TRUE_FORMS).index(last.form),
        )
        direct = field(st.number_input, "Direct effect", "direct", value=float(last.direct), step=0.5)
        noise = field(
            st.number_input,
            "Noise SD",
            "noise",
            min_value=1e-6,
            max_value=1e12,
            value=float(last.noise),
            step=0.1,
        )
        binary = field(st.toggle, "Yes-or-no outcome", "binary", value=last.binary)
    with types:
        n_types = field(
            st.number_input,
            "Types of unit",
            "types",
            min_value=1,
            max_value=_MOST_TYPES,
            value=len(last.spillover),
            help="Each type has its own spillover.",
        )
        slopes, shares = [], []
        for index, (slope, share) in enumerate(
            [*zip(last.spillover, last.type_shares, strict=True), (8, 0.3), (-4, 0.3), (15, 0.3)][:n_types]
        ):
            left, right = st.columns(2)
            slopes.append(
                field(
                    left.number_input,
                    f"Spillover, type {index + 1}",
                    f"slope{index}",
                    value=float(slope),
                    step=0.5,
                )
            )
            shares.append(
                field(
                    right.number_input,
                    "Relative size",
                    f"size{index}",
                    min_value=0.001,
                    value=max(round(float(share), 3), 0.001),
                    step=0.1,
                )
            )
        seed = _seed(st, last, field)
    return Recipe(
        kind, n_units, degree, chance, direct, tuple(slopes), tuple(shares), shape, noise, binary, seed
    )


def form() -> None:
    last, revision = session.workspace().widgets.get("recipe", (Recipe(), None))

    def field(widget: Any, label: str, name: str, **options: Any) -> Any:
        return session.kept(widget, label, f"generate-{name}-{revision}", **options)

    titles = {"": "Set every detail yourself"} | {key: kind.title for key, kind in kinds.KINDS.items()}
    key = field(
        st.columns(3, gap="large")[0].selectbox,
        "Kind of experiment",
        "like",
        options=list(titles),
        format_func=titles.get,
        index=list(titles).index(last.kind or ""),
        help="Each kind has a feature of real experiments, such as villages, counts or friends of friends.",
    )
    recipe = _of_a_kind(key, last, field) if key else _by_hand(last, field)
    with st.container(horizontal=True):
        if st.button("Generate", type="primary", key="generate"):
            with ui.messages():
                _use(recipe)
                st.rerun()
        if revision == session.workspace().revision:
            with st.popover("Share this example", icon=":material/link:"):
                st.code(_address(last), language=None, wrap_lines=True)

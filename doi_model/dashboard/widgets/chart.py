"""Plotly figures that update in place.

Streamlit's own chart is built anew whenever its data change, which takes several times as long and loses the zoom.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import plotly
import plotly.graph_objects as go
import streamlit as st
from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route

from doi_model.dashboard.runtime import session
from doi_model.plots import style

_SCRIPT = f"plotly-{plotly.__version__}.js"
_JS, _CSS = (Path(__file__).with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".js", ".css"))
_HTML = (
    '<div class="doi-chart"></div><div class="doi-save">↓'
    '<button value="svg" aria-label="Save as SVG" title="Save for print, as vectors">SVG</button>'
    '<button value="png" aria-label="Save as PNG" title="Save for print, as an image">PNG</button></div>'
)
_SAVE_HEIGHT = 20


def _serve_plotly(request: Request) -> FileResponse:
    path = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"
    return FileResponse(path, media_type="text/javascript", headers={"Cache-Control": "max-age=31536000"})


ROUTE = Route(f"/{{base:path}}{_SCRIPT}", _serve_plotly)


def chart(
    figure: go.Figure,
    key: str,
    on_click: Callable[[int], None] | None = None,
    ring: Sequence[float] | None = None,
) -> None:
    """`on_click` gets the clicked point's custom data, and `ring` marks a point. The figure must not change later.

    It can be saved as SVG or PNG, in a file named after `key`.
    """
    key = re.sub("_(?=_)", "_.", key)  # Streamlit reserves the double underscore
    if "_as_json" not in vars(figure):
        vars(figure)["_as_json"] = figure.to_json(validate=False)

    def clicked() -> None:
        if on_click and (value := st.session_state[key].get("clicked")) is not None:
            on_click(int(value))

    mount = st.components.v2.component("doi_chart", html=_HTML, css=_CSS, js=_JS, isolate_styles=False)
    height = figure.layout.height
    data = {"script": _SCRIPT, "figure": vars(figure)["_as_json"], "height": height}
    footnote = style.footnote(session.shows_synthetic(), session.shown_outcome())
    data |= {"name": session.file_name(re.sub(r"\W+", "-", key)), "footnote": footnote}
    mount(
        key=key,
        data=data | {"ring": ring, "clickable": on_click is not None},
        height=height + _SAVE_HEIGHT,
        on_clicked_change=clicked,
    )

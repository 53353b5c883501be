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

_SCRIPT = f"plotly-{plotly.__version__}.js"
_JS, _CSS = (Path(__file__).with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".js", ".css"))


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
    """`on_click` gets the clicked point's custom data, and `ring` marks a point. The figure must not change later."""
    key = re.sub("_(?=_)", "_.", key)  # Streamlit reserves the double underscore
    if "_as_json" not in vars(figure):
        vars(figure)["_as_json"] = figure.to_json(validate=False)

    def clicked() -> None:
        if on_click and (value := st.session_state[key].get("clicked")) is not None:
            on_click(int(value))

    mount = st.components.v2.component(
        "doi_chart", html='<div class="doi-chart"></div>', css=_CSS, js=_JS, isolate_styles=False
    )
    height = figure.layout.height
    data = {"script": _SCRIPT, "figure": vars(figure)["_as_json"], "height": height}
    mount(
        key=key,
        data=data | {"ring": ring, "clickable": on_click is not None},
        height=height,
        on_clicked_change=clicked,
    )

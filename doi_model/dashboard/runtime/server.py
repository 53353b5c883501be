"""The web application: a cookie that tells browsers apart, and what happens at start-up."""

import logging
import re
import secrets
import threading
import webbrowser
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import HTTPConnection

from doi_model.dashboard.runtime import hosts, warm_up
from doi_model.dashboard.runtime.registry import REGISTRY

COOKIE = "doi_visitor"
_YEAR = 365 * 24 * 3600


def is_token(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch(r"[0-9a-f]{32}", value) is not None


class _VisitorCookie:
    def __init__(self, app: Callable[..., Awaitable[None]]) -> None:
        self.app = app

    async def __call__(
        self, scope: dict[str, Any], receive: Any, send: Callable[[Any], Awaitable[None]]
    ) -> None:
        async def send_with_cookie(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{COOKIE}={secrets.token_hex(16)}; Max-Age={_YEAR}; Path=/; HttpOnly; SameSite=Lax"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        # Only a page itself: its assets load side by side, and each would get a different token.
        request = HTTPConnection(scope) if scope["type"] == "http" else None
        is_new = (
            request is not None
            and "text/html" in request.headers.get("accept", "")
            and not is_token(request.cookies.get(COOKIE))
        )
        await self.app(scope, receive, send_with_cookie if is_new else send)


def _open_browser() -> None:
    """Streamlit skips this step for an `st.App`. The port is bound by now, so the request waits for the server."""
    address, path = st.get_option("server.address"), st.get_option("server.baseUrlPath").strip("/")
    host = (
        "localhost" if address in (None, "0.0.0.0", "::") else f"[{address}]" if ":" in address else address
    )
    url = f"http://{host}:{st.get_option('server.port')}/{path}"
    threading.Thread(target=webbrowser.open, args=(url,), name="doi-browser", daemon=True).start()


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    if "*" in hosts.allowed():
        logging.getLogger("doi_model").warning(
            "The dashboard answers under any host name. Name your own with --allowed-hosts, so that pages from "
            "elsewhere cannot reach it."
        )
    if not st.get_option("server.headless"):
        _open_browser()
    warm_up.start()
    yield
    REGISTRY.stop_all()


SCRIPT = Path(__file__).parent.with_name("navigation.py")
MIDDLEWARE = [Middleware(hosts.KnownHostsOnly), Middleware(_VisitorCookie)]

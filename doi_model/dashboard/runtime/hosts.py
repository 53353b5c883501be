"""The names under which the server answers.

A page from elsewhere can point its own name at this machine (DNS rebinding), and would then read the saved runs.
Streamlit checks `server.allowedHosts` only for its WebSocket, and allows any name by default.
"""

import os
from collections.abc import Awaitable, Callable
from fnmatch import fnmatchcase
from typing import Any

import streamlit as st
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.websockets import WebSocketClose

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_REFUSAL = "Unknown host name. Open the dashboard at localhost, or start it with --allowed-hosts NAME."


def is_classroom() -> bool:
    return os.environ.get("DOI_CLASSROOM", "") not in ("", "0")


def allowed() -> list[str]:
    named = [host.strip("[]").lower() for host in st.get_option("server.allowedHosts")]
    return [*_LOOPBACK, *(named or ["*"] * is_classroom())]


def is_allowed(header: str) -> bool:
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    return any(fnmatchcase(host.lower().rstrip("."), pattern) for pattern in allowed())


class KnownHostsOnly:
    def __init__(self, app: Callable[..., Awaitable[None]]) -> None:
        self.app = app

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or is_allowed(Headers(scope=scope).get("host", "")):
            await self.app(scope, receive, send)
        else:
            refusal = PlainTextResponse(_REFUSAL, 403) if scope["type"] == "http" else WebSocketClose(1008)
            await refusal(scope, receive, send)

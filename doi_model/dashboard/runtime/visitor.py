"""Telling browsers apart where a host or a proxy drops the server's cookie."""

import secrets

import streamlit as st

from doi_model.dashboard.runtime.server import COOKIE, is_token

_JS = """export default function ({ data, setStateValue }) {
  let token = data.fresh;
  try {
    if (!/^[0-9a-f]{32}$/.test(localStorage.getItem(data.name))) localStorage.setItem(data.name, token);
    token = localStorage.getItem(data.name);
  } catch {}  // storage is blocked too, so the workspace lasts until a reload
  setStateValue("token", token);
}"""


def token() -> str:
    if "visitor" not in st.session_state:
        cookie = st.context.cookies.get(COOKIE)
        st.session_state["visitor"] = cookie if is_token(cookie) else secrets.token_hex(16)
    return str(st.session_state["visitor"])


def wait_for_token() -> None:
    """Without the cookie, the browser's own storage holds the token. It is never in the address, which is shared."""
    is_browser = str(st.context.headers.get("User-Agent")).startswith("Mozilla")
    if "visitor" in st.session_state or is_token(st.context.cookies.get(COOKIE)) or not is_browser:
        return
    fresh = st.session_state.setdefault("fresh-token", secrets.token_hex(16))
    mount = st.components.v2.component("doi_visitor", js=_JS)
    stored = mount(key="stored-token", data={"name": COOKIE, "fresh": fresh}, on_token_change=lambda: None)
    if not is_token(stored.get("token")):
        st.stop()
    st.session_state["visitor"] = stored["token"]

"""A download that is made after the page has caught up with what was just typed.

Streamlit's own button serves what the last run made, and a click on it can overtake the edit that it ends.
"""

import base64
import secrets
from collections.abc import Callable
from typing import Any

import streamlit as st

from doi_model.dashboard.runtime import session

_JS = """export default function ({ data }) {
  if (!data.ticket || window.doiHandedOver === data.ticket) return;
  window.doiHandedOver = data.ticket;
  const bytes = Uint8Array.from(atob(data.content), (sign) => sign.charCodeAt(0));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([bytes]));
  link.download = data.name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}"""


def button(label: str, content: Callable[[], bytes], name: str, key: str, **look: Any) -> None:
    data: dict[str, str] = {}
    settings: dict[str, Any] = {"icon": ":material/download:"} | look
    with st.container(gap=None, width="content"):
        if st.button(label, key=key, **settings):
            encoded = base64.b64encode(content()).decode()
            data = {"ticket": secrets.token_hex(8), "name": session.file_name(name), "content": encoded}
        st.components.v2.component("doi_hand_over", js=_JS)(key=f"{key}-file", data=data, width="content")

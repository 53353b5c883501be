"""Going back to the top, which Streamlit does only when the page changes."""

import streamlit as st

_JS = """export default function ({ data }) {
  const main = document.querySelector('[data-testid="stMain"]');
  if (main.doiShown !== data.shown) main.scrollTo(0, 0);
  main.doiShown = data.shown;
}"""


def to_top_for(shown: str) -> None:
    """Scrolls up whenever `shown` differs from the last."""
    st.components.v2.component("doi_scroll", js=_JS)(key="scroll", data={"shown": shown})

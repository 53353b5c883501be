"""The open run's id in the page's address."""

import secrets

import streamlit as st

_JS = """function withoutRun(href) {
  const address = new URL(href, location.href);
  address.searchParams.delete("run");
  address.searchParams.delete("step"); // so that Back leaves the lesson in one press
  return address.href;
}

export default function ({ data }) {
  // Before it changes the page, Streamlit clears the address in a step of its own, on which Back would stick.
  history.doiPushState ??= history.pushState;
  history.pushState = (state, title, href) => {
    const isSame = withoutRun(href) === withoutRun(location.href);
    history[isSame ? "replaceState" : "doiPushState"](state, title, href);
  };
  const address = new URL(location.href);
  if (data.run) address.searchParams.set("run", data.run);
  else address.searchParams.delete("run");
  if (address.href !== location.href) history.replaceState(history.state, "", address);
}"""


def show_run(run_id: str | None) -> None:
    """In place. Writing to `st.query_params` adds a step to the browser's history, on which Back then sticks."""
    mount = st.components.v2.component("doi_address", js=_JS)
    # A change of page clears the address, so the script must run every time.
    mount(key="address", data={"run": run_id, "turn": secrets.token_hex(4)})

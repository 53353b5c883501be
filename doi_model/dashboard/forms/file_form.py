"""What an uploaded file may leave open."""

from typing import Any

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.readers import graph_formats, tables
from doi_model.readers.file import File
from doi_model.readers.tables import Reading

FILE_TYPES = (*tables.SUFFIXES, *(suffix[1:] for suffix in graph_formats.KINDS))


def select(label: str, key: str, options: list[Any], guess: Any, **more: Any) -> Any:
    return session.kept(
        st.selectbox,
        label,
        key,
        options=options,
        index=options.index(guess) if guess in options else None,
        **more,
    )


def reading_options(file: File, key: str) -> Reading | None:
    """None while a question is open."""
    is_graph = graph_formats.is_graph(file)
    names = session.once(
        file, "sheets", lambda: (graph_formats.graph_names if is_graph else tables.sheets)(file)
    )
    sheet = (
        select(
            "Network" if is_graph else "Sheet",
            f"{key}-sheet",
            names,
            None,
            placeholder="This file has several: choose one",
        )
        if len(names) > 1
        else None
    )
    with st.popover("Reading options", type="tertiary", icon=":material/settings:"):
        decimal = select(
            "Decimal mark", f"{key}-decimal", [".", ","], None, placeholder="Let the file decide"
        )
        encoding = select(
            "Encoding",
            f"{key}-encoding",
            ["utf-8", "cp1252", "latin-1", "cp1250", "cp1251", "mac-roman", "gb18030", "shift-jis"],
            None,
            placeholder="Let the file decide",
        )
    return None if len(names) > 1 and sheet is None else Reading(sheet, decimal, encoding)

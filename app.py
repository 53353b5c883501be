"""Starts the dashboard: `streamlit run app.py`."""

import streamlit as st

from doi_model.dashboard import server

app = st.App(server.SCRIPT, lifespan=server.lifespan, middleware=server.MIDDLEWARE)

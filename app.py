"""Starts the dashboard: `streamlit run app.py`."""

import streamlit as st

from doi_model.dashboard.runtime import server
from doi_model.dashboard.widgets import chart

app = st.App(server.SCRIPT, lifespan=server.lifespan, routes=[chart.ROUTE], middleware=server.MIDDLEWARE)

"""Starts the dashboard: `streamlit run app.py`."""

from doi_model.dashboard.server import make_app

app = make_app()

"""The Streamlit application behind `pages/`."""

"""The Streamlit app: widgets, charts and background runs. Nothing here is public API."""

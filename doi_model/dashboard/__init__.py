"""The dashboard's navigation, background work and shared widgets."""

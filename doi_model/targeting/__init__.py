"""Whom to treat next, within a budget."""

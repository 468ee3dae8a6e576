"""Destinations. Each drains the store from its own cursor."""

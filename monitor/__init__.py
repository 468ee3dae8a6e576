"""Wetwell: an open monitoring daemon for sewage lift stations."""

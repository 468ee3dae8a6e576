"""Runs, quarter hours, days and the present status."""

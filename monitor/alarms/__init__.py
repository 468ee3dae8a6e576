"""Alarm rules, and the life cycle of an alarm."""

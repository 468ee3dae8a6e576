"""Absolute measurements of flow, against which every method is calibrated."""

"""The state of the plant: duty, capacity against the baseline, doubts and time to overflow."""

"""Sources of readings. Each decodes, scales and timestamps, and does nothing more."""

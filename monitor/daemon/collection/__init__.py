"""From the collectors into the store."""

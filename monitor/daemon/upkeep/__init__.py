"""The daemon's care of its store and of itself."""

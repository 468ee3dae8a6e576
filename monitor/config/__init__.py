"""The station file, read into the model."""

"""The parts of `accuracy.py`. Each has a `report(args, run_each)` that prints its tables."""

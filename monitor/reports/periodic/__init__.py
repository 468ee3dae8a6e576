"""Daily and monthly reports from the store, as HTML and CSV."""

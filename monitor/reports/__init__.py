"""Results as people read them: summaries, JSON, pump assessments, and daily and monthly reports."""

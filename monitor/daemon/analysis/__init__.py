"""From the store through the engines and back: live as readings come, and by replay when the past has changed."""

PART = "the analysis"
CURSOR = "analysis"  # commits up to it have been looked through for late readings

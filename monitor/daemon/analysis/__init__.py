"""From the store through the engines and back: live as readings come, and by replay when the past has changed."""

"""The daemon as the operating system sees it: signals, its log and reloads."""

"""The well and the pumps as the station file states them."""

"""What the sources that keep a past of their own have in common: SQL databases, OPC UA servers and folders."""

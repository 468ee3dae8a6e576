"""What commands do with stored readings, whether or not a daemon is running on the store."""

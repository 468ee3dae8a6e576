"""Work in other processes, so that it can use other cores. Python runs only one thread of a process at a time."""

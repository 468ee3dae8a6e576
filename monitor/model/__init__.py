"""Plain typed values that every other part shares. SI units; times are seconds since 1970 in UTC."""

"""From readings to flow, head, efficiency and NPSH. No I/O, and no clock but the data."""

"""The third stage, for the sales alone: rows become one weekly table."""

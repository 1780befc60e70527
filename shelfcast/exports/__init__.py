"""Writing tables for other programs."""

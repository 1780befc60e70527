"""The one reading layer for every input table."""

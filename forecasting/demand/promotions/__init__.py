"""The household-inventory model with its books balanced: where the units of a promotion come from."""

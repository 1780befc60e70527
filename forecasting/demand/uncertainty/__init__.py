"""The distribution of demand around the mean."""

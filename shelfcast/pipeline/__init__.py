"""The run itself, as plain functions: read, fit and plan batch by batch, gather, write."""

"""The members combined into one mean: replayed on past weeks, weighted, and bounded."""

"""Typed settings, and reading them from `shelfcast.toml`."""

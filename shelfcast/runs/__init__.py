"""Stored runs: writing them whole, reading them back, and comparing one with the next."""

"""Estimates in, policy called, recommendation rows out."""

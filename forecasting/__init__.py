"""Demand and response estimation."""

"""Seasons as the weekly sales show them: one calendar, and one rule each for cut prices and sell-outs.

`booking`, `markdown` and `launches` read a season into the form that each seasonal estimator takes.
"""

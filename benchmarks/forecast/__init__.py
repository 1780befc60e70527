"""Shelfcast's forecasts beside mlforecast + LightGBM and statsforecast's models, on six public data sets.

The peers need pandas 2, so they run in an environment of their own:

    python -m venv .peers && .peers/bin/pip install lightgbm mlforecast statsforecast
    python -m benchmarks.forecast DATA --peer-python .peers/bin/python --cache .peers/forecasts

DATA holds the files named in `datasets.py`, which also describes the protocols. Add `--speed` for the timings,
`--orders` for the replay, `--arima` for AutoARIMA (slow), `--sets` and `--models` to choose, and `--shift 24`
for earlier windows. The exit status is 1 when a target is missed.
"""

"""Shelfcast's forecasts beside mlforecast + LightGBM and statsforecast's AutoARIMA, on public promotion data.

The peers need pandas 2, so they run in an environment of their own:

    python -m venv .peers && .peers/bin/pip install lightgbm mlforecast statsforecast
    python -m benchmarks.forecast DATA --peer-python .peers/bin/python --cache .peers/forecasts

DATA holds tuna.csv, orange-juice.csv.gz and cereal.csv.gz. Add `--speed` for the timings, `--arima` for AutoARIMA
(slow), `--sets` and `--models` to run part of it, and `--shift 24` to tune on weeks that the figures never see.
The exit status is 1 when a target is missed. `datasets.py` describes the protocol.
"""

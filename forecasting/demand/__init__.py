"""The weekly demand forecast. Its public face is `forecasting.fit`."""

"""The models that the ensemble combines, and the seasonal index that they share."""

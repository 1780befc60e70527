"""The error for data that an estimator cannot learn from."""


class EvidenceError(ValueError):
    """The message says what is lacking, so it can be shown to the owner of the data."""

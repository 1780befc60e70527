"""The error for numbers that a model cannot take."""


class ParameterError(ValueError):
    """The message names the parameter, so it can be shown to whoever stated it. Any other error is a fault of ours."""

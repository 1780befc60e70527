"""A user's project: its settings and the input tables they name."""

from shelfcast.project.inputs import Inputs, read_inputs
from shelfcast.project.request import Request
from shelfcast.project.settings import Settings, load_settings

__all__ = ["Inputs", "Request", "Settings", "load_settings", "read_inputs"]

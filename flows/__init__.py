"""The ways a run starts: command line, Prefect flow and schedule."""

import os

# Prefect reads this when it is imported, so it is set before any of our modules can import it.
os.environ.setdefault("DO_NOT_TRACK", "1")

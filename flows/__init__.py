"""The ways a run starts: command line, Prefect flow and schedule."""

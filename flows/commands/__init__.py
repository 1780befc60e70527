"""One module per command. Each imports the pipeline inside its function, which keeps `--help` quick."""

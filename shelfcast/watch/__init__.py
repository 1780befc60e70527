"""For runs that nobody watches: a time limit, a status file, and word to whoever should know."""

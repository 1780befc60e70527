"""The first stage: a file, archive, DataFrame or query becomes a grid of cells."""

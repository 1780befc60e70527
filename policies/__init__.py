"""Decision models: inputs in, a frozen result out. No files, no fitting.

Docstrings give the paper's symbol, where it has one, in square brackets. Money is in any one currency, and a unit is
whatever demand is counted in.
"""

"""Price advice, played out on shoppers who are simulated one household at a time."""

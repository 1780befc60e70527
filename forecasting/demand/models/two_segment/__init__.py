"""The two-segment model: a state-space regression of log demand on prices, household stock and the calendar."""

"""The sales as the models read them: series by week, prices, and when each item was on sale."""

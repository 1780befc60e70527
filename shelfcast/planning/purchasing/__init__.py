"""What holds across items and batches: suppliers' minimums and order costs, the budget, and the purchase orders."""

"""From a point-of-sale export to what will sell, what to order and what to charge."""

"""What a fit hands to its user: the classes behind `forecasting.interface`, with their tables and notes."""

"""What is known of each item: its terms, its lead time and its stock."""

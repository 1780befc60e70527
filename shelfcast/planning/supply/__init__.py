"""What `contracts` and `hedging` share: supplier terms, signed contracts, the chain's demand and the rows to send."""

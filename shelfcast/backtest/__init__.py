"""How the forecast, and the orders made from it, would have done on the user's own history."""

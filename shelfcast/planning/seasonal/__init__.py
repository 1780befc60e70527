"""What the policies for items bought once for a season share: their rows, their sales, and the one order."""

"""What every policy is given and gives back, and how the policies take turns."""

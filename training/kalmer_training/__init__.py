"""Trains Kalmer's networks in PyTorch. `README.md` has the recipe."""

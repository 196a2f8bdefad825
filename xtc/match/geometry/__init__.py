"""Distances, neighbours and interpolation weights on the sphere."""

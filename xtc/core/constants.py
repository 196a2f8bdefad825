"""Physical constants that more than one domain uses."""

GRAVITY = 9.81
"""In m s⁻². One value serves every latitude, where it differs by less than 0.4%."""

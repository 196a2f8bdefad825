"""What xtc's own checks found: whose flags are whose, what their bits mean, and if they hold."""

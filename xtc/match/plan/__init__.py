"""Working out from coordinates which chunks are searched for whom, and joining those tasks."""

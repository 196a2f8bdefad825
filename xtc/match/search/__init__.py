"""What the tasks of a plan do: finding and combining candidates in plain arrays."""

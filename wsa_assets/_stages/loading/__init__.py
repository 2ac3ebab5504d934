"""From the source to the log of observations."""

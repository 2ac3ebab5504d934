"""X-11 for any period, whole or fractional."""

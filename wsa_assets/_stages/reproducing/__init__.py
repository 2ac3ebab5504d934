"""Computing a vintage again from the store alone, and comparing the two."""

"""A review that is proposed first, and decided series by series."""

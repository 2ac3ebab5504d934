"""`wsa serve`: read-only pages on a store, for a browser on the same machine."""

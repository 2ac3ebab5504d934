"""The stages themselves. Each reads a batch of series, calls the core, and stores the result."""

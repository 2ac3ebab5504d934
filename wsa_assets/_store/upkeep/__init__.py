"""Looking after a store: its export, its size, backups, damage and loss."""

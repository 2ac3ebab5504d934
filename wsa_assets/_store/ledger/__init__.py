"""The ledger: its rows, and the states through which a vintage passes."""

"""Histories of revisions that are simulated or imported. Nothing published reads them."""

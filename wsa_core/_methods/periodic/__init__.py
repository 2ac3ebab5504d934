"""What X-11, AMB and STL share: an airline regression, then one period removed after another."""

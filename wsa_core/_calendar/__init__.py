"""Holiday tables, and the regressors that are built from them."""

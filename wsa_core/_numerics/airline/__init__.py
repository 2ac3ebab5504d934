"""The fractional airline model: likelihood, regression, outliers and canonical decomposition."""

"""From a data set to the sample that one analysis takes: its rows, categories and covariates."""

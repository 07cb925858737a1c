"""One estimator for each kind of item or pair, with its influence function."""

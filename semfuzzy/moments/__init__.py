"""All that models read: the correlations, the items' own statistics, and their covariance."""

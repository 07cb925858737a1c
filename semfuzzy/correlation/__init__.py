"""From inclusion degrees to the latent correlation matrix and its covariance."""

"""Path models, CFA and SEM on a latent correlation matrix, through semopy."""

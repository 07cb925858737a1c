"""Multiple imputation of missing answers."""

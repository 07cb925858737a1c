"""Each result's `plot()`, as a matplotlib figure."""

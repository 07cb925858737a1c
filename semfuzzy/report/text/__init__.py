"""Each result's `summary()`, as plain text."""

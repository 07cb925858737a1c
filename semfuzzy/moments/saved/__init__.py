"""The saved form of a `LatentCorrelation`, as documented in docs/saved-files.md."""

"""What replaces or bounds the jackknife's influence functions, where they would mislead."""

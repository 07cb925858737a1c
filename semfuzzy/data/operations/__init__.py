"""What the methods of `FuzzyData` do."""

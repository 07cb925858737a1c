"""`FuzzyData`, and the part of it that an analysis takes."""

"""Fuzzy answers, their categories and inclusion degrees, and reading them from files."""

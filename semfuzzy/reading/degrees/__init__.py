"""Columns that hold one item's degrees or votes, and the names and order of their classes."""

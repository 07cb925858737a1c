"""Exploratory factor analysis, the number of factors, and reliability."""

"""Text summaries, plots, tables, and the HTML and Word reports.

They import the stages that they present, so a result's `summary()` and `plot()` load them on first
use.
"""

"""Text summaries, plots, tables and the HTML report.

These modules read results through their public fields, and import no other stage at run
time. That lets a result's `summary()` and `plot()` load them on first use without a cycle.
"""

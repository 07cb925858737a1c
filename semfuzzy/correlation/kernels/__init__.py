"""The compiled numeric core. It takes bare arrays and checks nothing.

Shapes are written with R and C for a pair's numbers of categories, and d = R + C - 1.
Cells are numbered row by row. The parameter vector `theta` (d,) holds ρ, then the
cumulative probabilities Φ(τ) of the R - 1 row thresholds and the C - 1 column thresholds.

The kernels use plain loops throughout: numba takes seconds to compile each array
expression, and the first run has to be quick. Busy loops index by unsigned numbers, which numba
does not check for being negative.
"""

"""The numbers by which options go into the kernels and outcomes come back."""

FEM, PUBLISHED, MAX, MEAN = range(4)

# ROUGH has no influences either, and ends EM a step or two early, for permutations.
ROUGH, NO_INFLUENCE, JACKKNIFE, MUTHEN = range(-1, 3)

CONVERGED, AT_BOUND, NOT_CONVERGED, ONE_CATEGORY, TOO_FEW = range(5)
# Estimated from each answer's best category; or a staircase, which leaves one side open.
BY_BEST_CATEGORY, OPEN_ABOVE, OPEN_BELOW = SPARSE = (5, 6, 7)
# Of a consensus: the raters of an item do not agree; or it was cut back to the bound.
NO_AGREEMENT, PAST_ONE = 8, 9
WITH_VARIANCE = (CONVERGED, *SPARSE, PAST_ONE)
SETTLED = (*WITH_VARIANCE, AT_BOUND)

# The last axis of the kernels' `outcome`.
STATUS, RESPONDENTS, EM_STEPS = range(3)

# When a table gives way to the crisp one of each answer's best category. Between narrow answers
# a staircase leaves EM so flat that where it stops is chance, even if it does converge.
NEVER, ON_FAILURE, ALSO_ON_STAIRCASE = range(3)

FEWEST_RESPONDENTS = 3
BOUND = 0.999
PUBLISHED_BOUND = 0.99

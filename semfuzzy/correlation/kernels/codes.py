"""The numbers by which options go into the kernels and outcomes come back."""

FEM, PUBLISHED, MAX, MEAN = range(4)

NO_INFLUENCE, JACKKNIFE, MUTHEN = range(3)

CONVERGED, AT_BOUND, NOT_CONVERGED, ONE_CATEGORY, TOO_FEW = range(5)

FEWEST_RESPONDENTS = 3
BOUND = 0.999
PUBLISHED_BOUND = 0.99

"""The estimator as the method page states it: slow, and sharing no code with the package."""

from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special, stats


def trapezoid(x, a, b, c, d):
    if b <= x <= c:
        return 1.0
    if a < x < b:
        return (x - a) / (b - a)
    return (d - x) / (d - c) if c < x < d else 0.0


def inclusion(answer, category):
    """area(min(A, G)) / area(A), on a fine grid between the corners."""
    a, b, c, d = answer
    if a == d:
        return trapezoid(a, *category)
    edges = sorted({x for x in (*answer, *category) if a <= x <= d})
    shared = 0.0
    for low, high in pairwise(edges):
        grid = low + (high - low) * (np.arange(1000) + 0.5) / 1000
        heights = [min(trapezoid(x, *answer), trapezoid(x, *category)) for x in grid]
        shared += (high - low) * np.mean(heights)
    return shared / ((d - a + c - b) / 2)


def fuzzy_count(joint):
    """The paper's Algorithm 1, with its I x I matrix."""
    size = len(joint)
    if joint.max() == 0:
        return np.eye(size + 1)[0]
    as_large = (joint[:, None] >= joint[None, :]).sum(axis=0)
    # Tied degrees share the last of their ranks, so "rank >= n" picks the n-th largest.
    at_least = np.array([np.max(joint * (as_large >= n)) for n in range(size + 2)])
    xi = np.minimum(at_least[:-1], 1 - at_least[1:])
    return xi / xi.max()


def table(x, y):
    """Fuzzy counts (R, C, I + 1) of two items' degrees, among those who answered both."""
    x, y = np.nan_to_num(np.asarray(x)), np.nan_to_num(np.asarray(y))
    both = x.any(axis=1) & y.any(axis=1)
    return np.array([[fuzzy_count(np.minimum(r, c)) for c in y[both].T] for r in x[both].T])


def _bivariate_cdf(h, k, rho):
    """By Owen's T function."""
    h, k = (np.where(z == 0, 1e-100, np.clip(z, -12, 12)) for z in (h, k))
    root = np.sqrt(1 - rho**2)
    return (
        (special.ndtr(h) + special.ndtr(k)) / 2
        - special.owens_t(h, (k - rho * h) / (h * root))
        - special.owens_t(k, (h - rho * k) / (k * root))
        - 0.5 * (h * k < 0)
    )


def _by_cell(corner_function, rho, row_tau, column_tau):
    h, k = (np.r_[-12.0, np.clip(tau, -12, 12), 12.0] for tau in (row_tau, column_tau))
    return np.diff(np.diff(corner_function(h[:, None], k[None, :], rho), axis=0), axis=1)


def cell_masses(rho, row_tau, column_tau):
    return np.maximum(_by_cell(_bivariate_cdf, rho, row_tau, column_tau), 1e-16)


def cell_mass_by_quadrature(rho, row, column):
    """One cell's mass with full relative precision, however small it is."""
    root = np.sqrt(1 - rho**2)

    def strip(x):
        low, high = (column[0] - rho * x) / root, (column[1] - rho * x) / root
        low, high = (-high, -low) if low > 0 else (low, high)
        return stats.norm.pdf(x) * (special.ndtr(high) - special.ndtr(low))

    return integrate.quad(strip, *np.clip(row, -9, 9), epsabs=0, epsrel=1e-12, limit=500)[0]


def _density(h, k, rho):
    distance = (h * h - 2 * rho * h * k + k * k) / (1 - rho**2)
    return np.exp(-distance / 2) / (2 * np.pi * np.sqrt(1 - rho**2))


def margin_thresholds(counts):
    return tuple(
        special.ndtri(np.minimum(np.cumsum(margin)[:-1] / margin.sum(), 1))
        for margin in (counts.sum(axis=1), counts.sum(axis=0))
    )


def m_step(counts, bound=0.999, near=0.0):
    """(ρ, row thresholds, column thresholds): walk uphill from `near`, then find the root."""
    taus = margin_thresholds(counts)

    def score(rho):
        return np.sum(counts * _by_cell(_density, rho, *taus) / cell_masses(rho, *taus))

    direction = 1.0 if score(near) > 0 else -1.0
    while near * direction < bound:
        further = np.clip(near + direction * min(0.05, (1 - abs(near)) / 3), -bound, bound)
        if score(further) * direction < 0:
            return optimize.brentq(score, near, further, xtol=1e-14), *taus
        near = further
    return near, *taus


def e_step(xi, masses):
    n = np.arange(xi.shape[2])
    with np.errstate(divide="ignore"):
        log_weights = np.log(xi) + stats.binom.logpmf(n, n[-1], masses[..., None])
    return special.softmax(log_weights, axis=2) @ n


def fit(xi, method="fem", tolerance=1e-11, most_steps=20_000):
    """(ρ, row thresholds, column thresholds) by plain EM; ρ is NaN if it does not converge."""
    if method == "mean":
        return m_step(xi @ np.arange(xi.shape[2]) / xi.sum(axis=2))
    start = xi.argmax(axis=2)
    if method == "max":
        return m_step(start)
    if method == "fem":
        used = np.ix_(start.sum(axis=1) > 0, start.sum(axis=0) > 0)
        xi, start = xi[used], start[used]
    bound = 0.99 if method == "published" else 0.999
    theta = m_step(start, bound)
    for _ in range(most_steps):
        rho, *taus = theta
        masses = cell_masses(rho, *(taus[::-1] if method == "published" else taus))
        old, theta = theta, m_step(e_step(xi, masses), bound, rho)
        shifts = special.ndtr(np.r_[theta[1], theta[2]]) - special.ndtr(np.r_[old[1], old[2]])
        if max(abs(theta[0] - rho), np.abs(shifts).max()) < tolerance:
            return theta
    return np.nan, *theta[1:]


def interleaved_degrees(answers):
    """Both sets' degrees, for trapezoids with distinct centres and no crowded end."""
    centres = [sum(answer) / 4 for answer in answers]
    ordered = sorted(centres)
    counts = [round(len(ordered) * stats.norm.cdf(z / 2)) for z in range(-3, 4)]
    cuts = [(ordered[count - 1] + ordered[count]) / 2 for count in counts]
    widths = [cuts[k + 1] - cuts[k - 1] for k in range(1, 6)]
    narrowed = []
    for (a, b, c, d), centre in zip(answers, centres, strict=True):
        factor = min(1, np.interp(centre, cuts[1:-1], widths) / 4 / ((d - a + c - b) / 2))
        narrowed.append([centre + factor * (corner - centre) for corner in (a, b, c, d)])

    def share(answer, low, high):
        inside = sorted({x for x in (*answer, low, high) if low <= x <= high})
        area = sum((y - x) * trapezoid((x + y) / 2, *answer) for x, y in pairwise(inside))
        return round(area / ((answer[3] - answer[0] + answer[2] - answer[1]) / 2), 10)

    return [
        np.array([[share(x, *ends) for ends in pairwise([-1e6, *some, 1e6])] for x in narrowed])
        for some in (cuts[::2], cuts[1::2])
    ]


def interleaved_positions(degrees):
    """The two sets of crisp degrees of an item whose positions have no ties."""
    position = np.array([sum(k * e for k, e in enumerate(row)) / sum(row) for row in degrees])
    rank = position.argsort().argsort()
    below = [round(len(rank) * special.ndtr(z)) for z in np.linspace(-1.9, 1.9, 11)]
    return [np.eye(len(cuts) + 1)[np.digitize(rank, cuts)] for cuts in (below[::2], below[1::2])]

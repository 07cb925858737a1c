"""Every pair and every margin of one sample, each by the estimator that suits it, in one H.

A row of H holds the change in a statistic when each respondent is left out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Flags, Floats, Ints, scaled_rows
from semfuzzy.correlation.estimators.casewise_ml import fit_pair
from semfuzzy.correlation.estimators.censored import censored_margin, fit_censored_pair
from semfuzzy.correlation.estimators.crisp_proxy import fit_steps, weights_move
from semfuzzy.correlation.estimators.fuzzy_em import fit_tables
from semfuzzy.correlation.estimators.packing import PairFits, all_pairs, estimate_pairs, pack
from semfuzzy.correlation.estimators.univariate import Margin, fit_margin, plain_thresholds
from semfuzzy.correlation.variance.bootstrap import RESAMPLES, bootstrap_root, linearised_root
from semfuzzy.correlation.variance.exact_jackknife import is_refitted, refitted_rows
from semfuzzy.correlation.variance.floor import is_rare, raise_to_expected, rare_sides
from semfuzzy.data.analysed.covariates import Covariates
from semfuzzy.data.analysed.sampling_weights import weighted_moments
from semfuzzy.data.options import Options
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import SLOPE, MarginEstimates
from semfuzzy.parallel import batches, map_in_threads, one_blas_thread


class Pairwise:
    """It estimates on being made. Constant items must already be in one category."""

    def __init__(
        self,
        items: Sequence[ItemDegrees],
        options: Options,
        covariates: Covariates | None = None,
        weights: Floats | None = None,
        clusters: csr_array | None = None,
        where: str = "",
    ) -> None:
        self._items, self._options, self._packed = items, options, pack(items)
        self._weights, n_rows = weights, self._packed.n_rows
        self._covariates = covariates or Covariates((), np.empty((n_rows, 0)))
        self.pairs = all_pairs(len(items))
        untabled = np.array([item.is_continuous or item.is_censored for item in items])
        self._tabled: Flags = np.asarray(~untabled[self.pairs].any(axis=1))
        by_respondent = bool(self._covariates.names or untabled.any())
        has_margins = by_respondent or bool(options.acov) or weights is not None
        self._margins = self._fit_margins(by_respondent, clusters, where) if has_margins else {}
        self.margins = self._margin_record() if has_margins else None

        self.root: Floats | None = None
        if self.margins is not None and options.acov:
            width = RESAMPLES if options.acov == "bootstrap" else n_rows
            self.root = np.zeros((len(self.pairs) + len(self.margins.value), width))
            self._fill_margin_rows(self.root[len(self.pairs) :])
        self.failed_resamples: Ints = np.zeros(len(self.pairs), np.int64)
        self.rare: Flags = np.zeros(len(items), bool)
        self.found = self._by_table()
        if by_respondent:
            with one_blas_thread():
                self._by_respondent()

    def _fit_margins(
        self, by_respondent: bool, clusters: csr_array | None, where: str
    ) -> dict[int, Margin]:
        varying = {
            i: x
            for i, x in enumerate(self._items)
            if not x.is_constant and (x.is_continuous or x.is_censored or x.steps.max() > 0)
        }
        if not by_respondent:
            return {i: plain_thresholds(item, self._weights) for i, item in varying.items()}
        use_opg = self._options.acov == "muthen"
        weights = np.ones(self._packed.n_rows) if self._weights is None else self._weights
        with one_blas_thread():
            return {
                i: fit_margin(x, self._covariates, weights, use_opg, clusters, where)
                if x.corners is None
                else censored_margin(x.corners)
                for i, x in varying.items()
            }

    def margins_by_cluster(self) -> Floats | None:
        """The margins' changes (m, clusters) on leaving each cluster out, if they were fitted."""
        changes = [-x.by_cluster for x in self._margins.values() if x.by_cluster is not None]
        return np.vstack(changes) if changes else None

    def _margin_record(self) -> MarginEstimates:
        def joined(name: str, dtype: type) -> np.ndarray:
            return np.concatenate(
                [np.empty(0, dtype), *(getattr(x, name) for x in self._margins.values())]
            )

        item = np.repeat(
            np.array(list(self._margins), int), [len(x.value) for x in self._margins.values()]
        )
        return MarginEstimates(
            joined("kind", int), item, joined("number", int), joined("value", float)
        )

    def _fill_margin_rows(self, rows: Floats) -> None:
        influences = [margin.influence for margin in self._margins.values()]
        if influences and self._options.acov == "bootstrap":
            rows[:] = self._rows(np.vstack(influences))
        elif influences:  # without copies, since these are as large as the data
            np.negative(np.concatenate(influences, out=rows), out=rows)

    def _rows(self, influence: Floats) -> Floats:
        """Rows of H from influences, which a bootstrap carries through its own resamples."""
        if self._options.acov != "bootstrap":
            return -influence
        with one_blas_thread():
            return linearised_root(self._packed, self._options.seed, -influence)

    def _by_table(self) -> PairFits:
        """A continuous or censored item has one category, so its pairs get only their counts."""
        s, size = self._options, len(self.pairs)
        root = None if self.root is None else self.root[:size]
        found = fit_tables(self._packed, self.pairs, s.method, s.acov, root, s.n_jobs, s.progress)
        if root is not None and s.acov == "bootstrap" and self._tabled.any():
            status = found.outcome[self._tabled, 0, 0]
            root[self._tabled], self.failed_resamples[self._tabled] = bootstrap_root(
                self._packed,
                self.pairs[self._tabled],
                status,
                s.method,
                s.seed,
                s.n_jobs,
                s.progress,
            )
        if root is not None and s.acov == "jackknife" and is_refitted(self._items):
            chosen = self._tabled & np.isin(found.outcome[:, 0, 0], codes.WITH_VARIANCE)
            if chosen.any():
                root[chosen] = refitted_rows(self._packed, self.pairs[chosen], s.method, s.n_jobs)
        if self._weights is not None:
            self._weigh(found, root, self._weights)
        if root is not None and s.acov != "muthen" and s.method != "published":
            raise_to_expected(root, found, self._weights)
            self.rare[self.pairs[rare_sides(found)]] = True
        return found

    def _weigh(self, found: PairFits, root: Floats | None, weights: Floats) -> None:
        """Crisp pairs get their weighted table's estimate, and fuzzy ones weighted counts.

        The rows of H move as the weights move those of the crisp tables.
        """
        s, status = self._options, found.outcome[:, 0, 0]
        pairs = np.flatnonzero(self._tabled & ~np.isnan(found.rho[:, 0]))
        move, influence = weights_move(self._items, self.pairs[pairs], weights, s.acov, s.n_jobs)
        own = found.rho[pairs, 0]
        rho = np.tanh(np.arctanh(own) + move)
        is_crisp = np.array([item.is_crisp for item in self._items])
        if len(fuzzy := np.flatnonzero(~is_crisp[self.pairs[pairs]].all(axis=1))):
            counted = estimate_pairs(
                self._packed, self.pairs[pairs[fuzzy]], s.method, weights[None]
            )
            rho[fuzzy] = counted.rho[:, 0]
            status[pairs[fuzzy[counted.outcome[:, 0, 0] == codes.NOT_CONVERGED]]] = (
                codes.NOT_CONVERGED
            )
        if root is not None:
            on_z = scaled_rows(root[pairs], 1 / (1 - own**2)) + self._rows(influence)
            root[pairs] = np.nan_to_num(scaled_rows(on_z, 1 - rho**2))
        found.rho[pairs, 0] = np.clip(rho, -codes.BOUND, codes.BOUND)
        status[pairs[np.abs(rho) > codes.BOUND - 1e-9]] = codes.AT_BOUND
        status[pairs[np.isnan(rho)]] = codes.ONE_CATEGORY

    def _by_respondent(self) -> None:
        s, status = self._options, self.found.outcome[:, 0, 0]
        has_margins = np.isin(self.pairs, list(self._margins)).all(axis=1)
        conditioned = (
            self._tabled & bool(self._covariates.names) & np.isin(status, codes.WITH_VARIANCE)
        )
        chosen = np.flatnonzero(has_margins & (conditioned | ~self._tabled))
        rare = np.array([x.n_categories > 1 and is_rare(x.steps) for x in self._items])
        if self.root is not None and s.acov != "muthen":
            self.rare[np.intersect1d(np.flatnonzero(rare), self.pairs[chosen])] = True
        # Importing a kernel compiles it: do that here, before the threads start.
        if conditioned.any():
            import semfuzzy.correlation.kernels.rectangles
        censored = np.array([x.is_censored for x in self._items])
        if censored.any():
            import semfuzzy.correlation.kernels.node_pairs  # noqa: F401

        def work(task: range) -> tuple[Floats, Floats]:
            fits = []
            for x, y in self.pairs[chosen[task]]:
                a, b = self._margins[x].residuals, self._margins[y].residuals
                assert a is not None and b is not None
                if censored[x] or censored[y]:
                    fits.append(fit_censored_pair(a, b))
                else:
                    fits.append(
                        fit_pair(a, b, self._weights, s.acov == "muthen", rare[x] or rare[y])
                    )
            return np.array([(x.rho, x.status) for x in fits]), np.array(
                [x.influence for x in fits]
            )

        tasks = batches(len(chosen), max(1, 20_000 // self._packed.n_rows))
        parts = map_in_threads(work, tasks, s.n_jobs, s.progress, "Correlations by respondent")
        if not parts:
            return
        (rho, outcome), influence = (
            np.vstack([x for x, _ in parts]).T,
            np.vstack([x for _, x in parts]),
        )
        rows = None if self.root is None else self._rows(influence)
        tabled = np.flatnonzero(self._tabled[chosen])
        if len(tabled):
            self._blend(chosen, tabled, rho, outcome, rows)
        self.found.rho[chosen, 0], status[chosen] = rho, outcome
        if self.root is not None and rows is not None:
            rows[~np.isin(outcome, codes.WITH_VARIANCE)] = 0.0
            self.root[chosen] = rows

    def _blend(
        self, chosen: Ints, tabled: Ints, rho: Floats, status: Floats, rows: Floats | None
    ) -> None:
        """Bring what the tables found into the correlations given covariates, in place.

        A correlation r of the latent responses is (ρ + c) / s, where ρ is that of their residuals,
        c the covariance that the covariates explain, and s the product of their SDs. A fuzzy pair
        adds s times the gap between fuzzy EM and the crisp estimate on the same steps. That is
        exact for crisp answers, and unlike s r - c it needs no normal covariates. A sparse pair has
        only s r - c.
        """
        s, pairs = self._options, chosen[tabled]
        slopes = np.zeros((len(self._items), len(self._covariates.names)))
        for item, margin in self._margins.items():
            slopes[item] = margin.value[margin.kind == SLOPE]
        explained = slopes @ weighted_moments(self._covariates.values, self._weights)[1] @ slopes.T
        first, second = self.pairs[pairs].T
        stretch = np.sqrt((1 + explained[first, first]) * (1 + explained[second, second]))
        marginal, marginal_status = self.found.rho[pairs, 0], self.found.outcome[pairs, 0, 0]
        sparse = (marginal_status >= codes.OPEN_ABOVE) | (status[tabled] != codes.CONVERGED)
        is_plain = np.array([x.is_crisp and not x.shifted for x in self._items])
        fuzzy = ~(is_plain[first] & is_plain[second]) & ~sparse

        if fuzzy.any():
            crisp = fit_steps(
                self._items, self.pairs[pairs[fuzzy]], self._weights, s.acov, s.n_jobs
            )
            rho[tabled[fuzzy]] += stretch[fuzzy] * np.nan_to_num(marginal[fuzzy] - crisp.rho)
            if rows is not None and self.root is not None:
                gap = self.root[pairs[fuzzy]] - self._rows(crisp.influence)
                rows[tabled[fuzzy]] += stretch[fuzzy, None] * gap
        rho[tabled[sparse]] = (stretch * marginal - explained[first, second])[sparse]
        status[tabled[sparse]] = np.maximum(marginal_status[sparse], codes.BY_BEST_CATEGORY)
        if rows is not None and self.root is not None:
            rows[tabled[sparse]] = stretch[sparse, None] * self.root[pairs[sparse]]
        past = tabled[np.abs(rho[tabled]) >= codes.BOUND]
        rho[past], status[past] = np.sign(rho[past]) * codes.BOUND, codes.AT_BOUND


def item_shares(items: Sequence[ItemDegrees], fitted: Pairwise, weights: Floats | None) -> Floats:
    """A crisp item's own margin; a fuzzy item's mean over its pairs, by their respondents."""
    found = fitted.found
    sizes = np.where(np.isnan(found.rho[:, 0]), 0, found.outcome[:, 0, 1])
    shares = np.zeros((len(items), found.shares.shape[2]))
    np.add.at(shares, fitted.pairs, found.shares * sizes[:, None, None])
    for row, item in zip(shares, items, strict=True):
        counts = np.bincount(item.category + 1, minlength=len(row) + 1)[1:]
        if item.fuzzy is None or not (row.any() or item.is_constant):
            row[:] = counts
        if weights is not None:  # each category grows by the mean weight of those most in it
            weighted = np.bincount(item.category + 1, weights, len(row) + 1)[1:]
            row *= np.where(counts > 0, weighted / np.maximum(counts, 1), 1.0)
    shares = shares[:, : max(item.n_categories for item in items)]
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)

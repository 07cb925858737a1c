"""factor_analyzer's `FactorAnalyzer` and its two tests, on latent correlations."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from sklearn.utils import Tags, TransformerTags
from sklearn.utils.validation import check_is_fitted, validate_data

from semfuzzy.arrays import Floats
from semfuzzy.data.dataset import FuzzyData, is_correlation_matrix
from semfuzzy.errors import DataError, OptionError, ReadingWarning, choose, flag, warn, whole_number
from semfuzzy.factor import engine
from semfuzzy.factor.analyzer_inputs import (
    as_frame,
    at_nearest_levels,
    bare_matrix,
    correlations_of,
    levels_in,
)
from semfuzzy.factor.efa import efa_of_any_size
from semfuzzy.factor.model_test import bartletts_test, kaiser_meyer_olkin, require_testable
from semfuzzy.factor.result import EfaResult
from semfuzzy.factor.rotation import tidy
from semfuzzy.moments.checks import require_sample_size, usable
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.parallel import one_blas_thread

_OUR_ROTATIONS = {"quartimin": "oblimin", "geomin_obl": "geomin"}
_UNLIKE_R = ("oblimax", "equamax", "geomin_ort")
_OBLIQUE = ("promax", "oblimin", "geomin")
_ROTATION_SETTINGS = {"normalize": True, "power": 4, "kappa": 0, "gamma": 0, "delta": 0.01}
_PRECISION_SETTINGS = ("max_iter", "tol")
_FAR_OUT = 2.5  # SDs


class FactorAnalyzer(engine.FactorAnalyzer):
    """factor_analyzer's class for ordinal and fuzzy data: a scikit-learn transformer over `efa`.

    It takes a DataFrame or an array, of which every column is an item; `FuzzyData`; a
    `LatentCorrelation`; or a matrix, with `is_corr_matrix=True`. `result_` is `efa`'s result.

    For an option of reading that a message names, such as `missing=`, fit
    `FuzzyData.from_frame(table, ...)`. For one such as `continuous=`, fit `polychoric`'s result.

    It differs from the original where that is wrong. `phi_` is in the order of the loadings.
    Communalities, uniquenesses and explained variances allow for correlated factors. A single
    factor loads positively, and "principal" takes a matrix. Missing answers are not filled in.
    Heywood cases and too many factors are warned of.

    Args:
        n_factors: The number of factors, or None to let parallel analysis decide.
        rotation: None, "varimax", "quartimax", "promax", "oblimin", "quartimin" or "geomin_obl".
        method: "minres" (or "uls"), "ml" (or "mle"), or "principal".
        use_smc, svd_method: These choose among ways to one solution, so they change nothing.
        is_corr_matrix: Whether `fit` is given correlations, and not answers.
        bounds: Of the uniquenesses. Only the default is supported.
        impute: "drop" leaves out incomplete rows. Otherwise each pair of items uses all who
            answered both, with a warning unless this is "pairwise".
        rotation_kwargs: Only the original's defaults are supported, and `max_iter` and `tol`,
            which the rotation needs no help from: it converges, or warns.

    Attributes:
        loadings_, phi_, structure_, rotation_matrix_, weights_, corr_, mean_, std_: Arrays, as in
            the original. They are None until `fit` is called.
        result_: The `EfaResult` behind them.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> analyzer = sf.FactorAnalyzer(n_factors=2, impute="pairwise").fit(data)
        >>> analyzer.loadings_.shape
        (8, 2)
    """

    # As in the original, these are None until they are fitted.
    mean_: Any = None
    std_: Any = None
    corr_: Any = None
    loadings_: Any = None
    phi_: Any = None
    structure_: Any = None
    rotation_matrix_: Any = None
    weights_: Any = None
    result_: EfaResult

    def __init__(
        self,
        n_factors: int | None = 3,
        rotation: str | None = "promax",
        method: str = "minres",
        use_smc: bool = True,
        is_corr_matrix: bool = False,
        bounds: tuple[float, float] = (0.005, 1),
        impute: str = "median",
        svd_method: str = "randomized",
        rotation_kwargs: dict[str, Any] | None = None,
    ) -> None:
        self.n_factors, self.rotation, self.method = n_factors, rotation, method
        self.use_smc, self.is_corr_matrix, self.bounds = use_smc, is_corr_matrix, bounds
        self.impute, self.svd_method, self.rotation_kwargs = impute, svd_method, rotation_kwargs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags, tags.input_tags.allow_nan = TransformerTags(), True
        return tags

    @one_blas_thread()
    def fit(self, X: Any, y: object = None) -> Self:
        """Estimate the latent correlations of `X`, and factor them.

        Args:
            X: Answers or correlations, in any of the forms that the class takes.
            y: Ignored. scikit-learn's pipelines pass it.

        Returns:
            This analyzer, fitted.
        """
        rotation = self._checked_rotation()
        flag("use_smc", self.use_smc)
        choose("svd_method", self.svd_method, Literal["randomized", "lapack"])
        if self.bounds is None or tuple(self.bounds) != (engine.LEAST_UNIQUENESS, 1):
            raise OptionError(f"bounds={self.bounds!r} is not supported.", "Leave it out.")
        self.__dict__.pop("result_", None)
        cor = self._correlations(X)
        result = self.result_ = efa_of_any_size(cor, self.n_factors, self.method, rotation)

        # Factors beyond those that the matrix holds keep their columns, as in the original.
        count = min(self.n_factors or result.n_factors, len(cor.items))
        empty = [(0, 0), (0, count - result.n_factors)]
        self.corr_ = result.correlation.corr.to_numpy(copy=True)
        self.loadings_ = np.pad(result.loadings, empty)
        structure, phi = np.pad(result.structure, empty), np.eye(count)
        phi[: result.n_factors, : result.n_factors] = result.phi
        self.weights_ = np.linalg.solve(self.corr_, structure)
        is_rotated = result.rotation is not None and count > 1
        is_oblique = is_rotated and result.rotation in _OBLIQUE
        self.phi_, self.structure_ = (phi, structure) if is_oblique else (None, None)
        self.rotation_matrix_ = self._rotation_matrix() if is_rotated else None
        return self

    def _checked_rotation(self) -> Any:
        name = str(self.rotation).lower()
        if name in _UNLIKE_R:
            raise OptionError(
                f"`rotation={name!r}` is not offered, since it has not been matched to R's.",
                "Use 'varimax' or 'quartimax'.",
            )
        settings = _ROTATION_SETTINGS | {"normalize": name in ("varimax", "promax")}
        for key, value in (self.rotation_kwargs or {}).items():
            if key not in _PRECISION_SETTINGS and (key not in settings or settings[key] != value):
                raise OptionError(
                    f"{key}={value!r} in rotation_kwargs is not supported: {name} has psych's "
                    "settings.",
                    "Leave it out.",
                )
        return _OUR_ROTATIONS.get(name, self.rotation)

    def _correlations(self, X: Any) -> LatentCorrelation:
        """Also notes the columns' names, means and levels, which `transform` needs."""
        impute = choose("impute", self.impute, Literal["median", "mean", "drop", "pairwise"])
        is_matrix = flag("is_corr_matrix", self.is_corr_matrix)
        self.mean_, self.std_, self._levels, self._columns = None, None, {}, []
        if isinstance(X, LatentCorrelation | FuzzyData):
            self.feature_names_in_, self.n_features_in_ = np.array(X.items, object), len(X.items)
        else:
            frame = as_frame(X)
            validate_data(self, X, skip_check_array=True)
            X, self._columns = frame, list(frame.columns)
        if isinstance(X, LatentCorrelation):
            if impute == "drop":
                raise OptionError("impute='drop' needs answers, not correlations.", "Leave it out.")
            return X
        if is_matrix:
            if isinstance(X, FuzzyData):
                raise OptionError("FuzzyData are answers.", "Leave out is_corr_matrix=True.")
            return bare_matrix(X)
        if isinstance(X, pd.DataFrame) and is_correlation_matrix(X):
            raise DataError("This looks like a correlation matrix.", "Give is_corr_matrix=True.")

        cor = correlations_of(X, "listwise" if impute == "drop" else None)
        source_data = estimates_of(cor).source_data
        assert source_data is not None
        analysed = source_data.responses.take(source_data.rows)
        described = FuzzyData(analysed.variables(cor.items), analysed.rows).describe()
        answered = described["answered"].to_numpy()
        self.mean_ = described["mean"].to_numpy()
        self.std_ = described["sd"].to_numpy() * np.sqrt((answered - 1) / answered)
        if isinstance(X, pd.DataFrame):
            self._levels = levels_in(X.iloc[source_data.rows], cor)
        if (missing := described["missing"].sum()) and impute != "pairwise":
            problem = (
                f"{missing} missing answers were not filled with the {impute}, which would weaken "
                "the correlations. Pairwise deletion was used instead."
            )
            remedy = (
                "Confirm that with impute='pairwise', or leave out incomplete rows with "
                "impute='drop'."
            )
            cor = LatentCorrelation(estimates_of(cor).warned(warn(ReadingWarning, problem, remedy)))
        return cor

    def _rotation_matrix(self) -> Floats:
        """It turns the loadings of rotation=None into `loadings_`."""
        count, method = self.loadings_.shape[1], self.result_.method
        extracted = engine.extract(self.corr_, count, method)[0]
        unrotated = tidy(engine.Rotated(extracted, np.eye(count)), engine.Plan(method, None))
        return np.asarray(np.linalg.lstsq(unrotated.loadings, self.loadings_, rcond=1e-6)[0])

    @one_blas_thread()
    def transform(self, X: Any) -> Floats:
        """Each row's most probable factors, as `result_.scores` gives them.

        After a bare matrix or a table of continuous items, they are the original's
        regression scores: the standardised answers times `weights_`.

        Args:
            X: Answers to the items that were fitted, coded in the same way.

        Returns:
            An array of rows by factors.
        """
        check_is_fitted(self, "result_")
        estimates = estimates_of(self.result_.correlation)
        if not isinstance(X, FuzzyData):
            frame = as_frame(X, fewest=1)
            # What was fitted as FuzzyData may come in several columns an item, or among others.
            if self._columns or not hasattr(X, "columns"):
                validate_data(self, X, skip_check_array=True, reset=False)
                frame = frame.set_axis(self._columns or list(estimates.names), axis=1)
            is_keyed = any(x.coding.reverse for x in estimates.recipe.items)
            are_numbers = self._columns and estimates.is_continuous.all() and not is_keyed
            if estimates.items is None or are_numbers:
                return self._regression_scores(frame[self._columns or list(estimates.names)])
            X = at_nearest_levels(frame, self._levels)
        scores = self.result_.scores(X).to_numpy()
        return np.pad(scores, [(0, 0), (0, self.loadings_.shape[1] - scores.shape[1])])

    def _regression_scores(self, frame: pd.DataFrame) -> Floats:
        values, mean, sd = frame.to_numpy(float, na_value=np.nan), self.mean_, self.std_
        if mean is None:
            problem = (
                "The model was fitted to a matrix, which has no means or SDs. These are therefore "
                "regression scores, with the given rows standardised by their own means and SDs."
            )
            warn(
                ReadingWarning,
                problem,
                "For scores based on the latent responses, fit the raw data.",
            )
            mean, sd = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
            if not (sd > 0).all():
                remedy = "Give more, or fit answers."
                raise DataError("These rows do not vary in every item.", remedy)
        standardised, structure = (values - mean) / sd, self.corr_ @ self.weights_
        if np.mean(np.abs(standardised) > _FAR_OUT) > 0.25:
            problem = "Many of these answers lie far from those that were fitted."
            warn(ReadingWarning, problem, "Check that they are on the same scale.")
        scores = np.full((len(values), structure.shape[1]), np.nan)
        patterns, pattern_of = np.unique(~np.isnan(standardised), axis=0, return_inverse=True)
        for number, answered in enumerate(patterns):
            if answered.any():
                rows = pattern_of.ravel() == number
                among = self.corr_[np.ix_(answered, answered)]
                coefficients = np.linalg.solve(among, structure[answered])
                scores[rows] = standardised[np.ix_(rows, answered)] @ coefficients
        return scores

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the columns that `transform` gives: F1, F2 and so on.

        Args:
            input_features: If given, they must be the names of the fitted columns.

        Returns:
            An array with one name a factor.
        """
        check_is_fitted(self, "result_")
        if input_features is not None:
            known = getattr(self, "feature_names_in_", input_features)
            if not np.array_equal(known, input_features):
                raise OptionError("input_features is not equal to feature_names_in_.")
            if len(input_features) != self.n_features_in_:
                raise OptionError("input_features should have length equal to n_features_in_.")
        prefix = self.result_.loadings.columns[0].removesuffix("1")
        return np.array([f"{prefix}{k + 1}" for k in range(self.loadings_.shape[1])], object)

    def get_communalities(self) -> Floats:
        """Each item's variance that the factors explain.

        Returns:
            An array with one entry an item.
        """
        check_is_fitted(self, "result_")
        return np.array(self.result_.communalities)

    def get_factor_variance(self) -> tuple[Floats, Floats, Floats]:
        """Each factor's variance, its share of the items' variance, and the running sum of that.

        Returns:
            Those three arrays, each with one entry a factor.
        """
        check_is_fitted(self, "result_")
        variance = np.zeros(self.loadings_.shape[1])
        variance[: self.result_.n_factors] = self.result_.variance["variance"]
        return variance, variance / len(self.corr_), variance.cumsum() / len(self.corr_)

    def sufficiency(self, num_observations: int) -> tuple[float, int, float]:
        """Test whether this many factors are enough: by WLSMV, or for a bare matrix by ML.

        Args:
            num_observations: The sample size. Unless a bare matrix was fitted, it must be that of
                the data.

        Returns:
            χ², its degrees of freedom, and the p-value.
        """
        check_is_fitted(self, "result_")
        n = whole_number("num_observations", num_observations, 2)
        estimates, (size, count) = estimates_of(self.result_.correlation), self.loadings_.shape
        require_testable(size, count)
        source_data = estimates.source_data
        n_rows = len(source_data.responses.rows) if source_data else estimates.n_obs
        if estimates.n_obs and n not in (estimates.n_obs, n_rows):
            problem = f"The sample has {estimates.n_obs} respondents, not {n}."
            raise OptionError(problem, "Give that.")
        if estimates.items is not None:
            chisq, df, pvalue = self.result_.fit_measures[["chisq", "df", "pvalue"]]
            return chisq, int(df), pvalue
        loadings = engine.extract(self.corr_, count, "ml")[0]
        misfit = self._fit_ml_objective(1 - (loadings**2).sum(axis=1), self.corr_, count)
        chisq = (n - 1 - (2 * size + 5) / 6 - 2 * count / 3) * misfit
        df = ((size - count) ** 2 - size - count) // 2
        return chisq, df, float(chdtrc(df, chisq))


def _tested(x: Any, needed_by: str) -> LatentCorrelation:
    if not isinstance(x, LatentCorrelation | FuzzyData):
        x = as_frame(x)
        x = bare_matrix(x) if is_correlation_matrix(x) else x
    cor = x if isinstance(x, LatentCorrelation) else correlations_of(x)
    return LatentCorrelation(usable(estimates_of(cor), needed_by)).smoothed()


@one_blas_thread()
def calculate_kmo(x: Any) -> tuple[Floats, float]:
    """The Kaiser-Meyer-Olkin measure of the latent correlations.

    Args:
        x: Answers or correlations, in any form that `FactorAnalyzer` takes.

    Returns:
        An array of each item's measure, and the overall one.

    Examples:
        >>> by_item, overall = sf.calculate_kmo(sf.read("examples/wellbeing.csv"))
        >>> print(f"{overall:.2f}")
        0.82
    """
    return kaiser_meyer_olkin(_tested(x, "The KMO"))


@one_blas_thread()
def calculate_bartlett_sphericity(x: Any) -> tuple[float, float]:
    """Bartlett's test on the latent correlations. It assumes Pearson's, so it is liberal.

    Args:
        x: Answers or a `LatentCorrelation`. A bare matrix will not do, having no sample size.

    Returns:
        χ² and its p-value.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> chisq, pvalue = sf.calculate_bartlett_sphericity(data)
        >>> print(f"{chisq:.0f} {pvalue:.3f}")
        719 0.000
    """
    cor = _tested(x, "Bartlett's test")
    require_sample_size(estimates_of(cor))
    test = bartletts_test(cor)
    return float(test["chisq"]), float(test["pvalue"])

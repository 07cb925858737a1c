"""What the saved format calls each field. A field can be renamed here; a key never changes."""

PAIRS = {
    "rho": "rho",
    "n": "n",
    "status": "status",
    "iterations": "iterations",
    "empty_categories": "empty_categories",
    "failed_resamples": "failed_resamples",
}
MARGINS = {
    "kind": "margin_kind",
    "item": "margin_item",
    "number": "margin_number",
    "value": "margin_value",
}
ECDF = {"support": "marks", "cumulative": "below", "at_thresholds": "knots"}
WARP = {"marks": "warp_marks", "scores": "warp_scores", "ends": "warp_ends", "usual": "warp_usual"}
# Of a group's estimates: those in its manifest, and the arrays that it may lack.
FACTS = {
    "method": "method", "acov_method": "acov_method", "seed": "seed", "label": "label",
    "n_clusters": "n_clusters", "missing_information": "missing_information",
}  # fmt: skip
OPTIONAL_ARRAYS = {
    "smoothed_rho": "smoothed_rho", "ticked_rho": "boxes_rho", "clusters": "clusters",
    "unclustered_variance": "unclustered_variance", "covariate_means": "covariate_means",
    "intraclass": "intraclass", "covariate_sums": "covariate_sums", "weights": "weights",
}  # fmt: skip
RECIPE = {
    "items": "items", "covariates": "covariates", "group": "group", "cluster": "cluster",
    "weights": "weights", "rows_dropped": "rows_dropped", "incomplete": "incomplete",
    "auxiliary": "auxiliary", "subsets": "subsets", "merged": "merged",
}  # fmt: skip
VARIABLE = {
    "name": "name", "kind": "kind", "coding": "coding", "levels": "levels", "means": "origin",
    "reach": "reach", "codes": "codes", "parts": "parts", "raters": "raters",
    "reliability": "reliability", "is_panel": "is_panel",
}  # fmt: skip
CODING = {
    "columns": "columns", "layout": "layout", "labels": "labels", "missing": "missing",
    "reverse": "reverse", "categories": "categories", "question": "question", "decimal": "decimal",
    "value_labels": "value_labels", "measure": "measure", "likert": "likert",
    "blank_span": "blank_span", "feature": "feature", "spellings": "spellings",
    "rated_by": "rated_by",
}  # fmt: skip

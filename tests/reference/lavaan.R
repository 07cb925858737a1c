# Writes lavaan.json and simulated.csv. Run from this folder: Rscript lavaan.R
suppressMessages({library(lavaan); library(jsonlite)})

set.seed(1)
n <- 900
general <- rnorm(n)
specific <- matrix(rnorm(3 * n), n)
on_general <- c(.60, .45, .55, .35, .50, .62, .40, .45, .42, .55, .35, -.45)
on_specific <- c(.50, .60, .40, .55, .55, .40, .60, .45, .60, .45, .55, -.50)
items <- paste0(rep(c("a", "b", "c"), each = 4), 1:4)
answers <- as.data.frame(sapply(1:12, function(j) {
  response <- on_general[j] * general + on_specific[j] * specific[, (j + 3) %/% 4] +
    sqrt(1 - on_general[j]^2 - on_specific[j]^2) * rnorm(n)
  findInterval(response, list(c(-1.2, -.4, .3, 1.1), c(-.7, .6), c(-1, 0, .8))[[j %% 3 + 1]]) + 1
}))
names(answers) <- items
write.csv(answers, "simulated.csv", row.names = FALSE, quote = FALSE)

saturated <- lavCor(answers, ordered = items, output = "fit", se = "robust.sem", estimator = "DWLS")
corr <- unclass(lavInspect(saturated, "sampstat")$cov)
gamma <- unclass(lavInspect(saturated, "gamma"))
is_pair <- grepl("~~", rownames(gamma))
gamma <- gamma[is_pair, is_pair]

# lavaan treats an ordered predictor as a number, and its default parameterisation does not
# hold a mediator's variance at 1. Such models get the matrix and Gamma instead. The diagonal's
# targets are shifted until the implied diagonal is 1 (the method of multipliers), and inference
# is taken at that solution with so much weight on the diagonal that it acts as a constraint.
fit_to_matrix <- function(model, estimator, std_lv) {
  used <- lavNames(lavaanify(model, fixed.x = FALSE), "ov")
  moment <- which(lower.tri(corr[used, used], diag = TRUE), arr.ind = TRUE)
  off <- moment[, 1] != moment[, 2]
  label <- apply(moment[off, ], 1, function(m) paste(items[sort(match(used[m], items))], collapse = "~~"))
  nacov <- matrix(0, nrow(moment), nrow(moment))
  nacov[off, off] <- gamma[label, label]
  run <- function(target, diagonal_weight, ...) {
    weights <- diag(diagonal_weight, nrow(moment))
    weights[off, off] <- switch(estimator, WLSMV = diag(1 / diag(nacov)[off]),
                                ULSMV = diag(sum(off)), WLS = solve(nacov[off, off]))
    sem(model, sample.cov = target, sample.nobs = n, sample.cov.rescale = FALSE,
        estimator = if (estimator == "WLS") "WLS" else "DWLS", WLS.V = weights, NACOV = nacov,
        se = if (estimator == "WLS") "standard" else "robust.sem",
        test = if (estimator == "WLS") "standard" else "scaled.shifted",
        fixed.x = FALSE, std.lv = std_lv, ...)
  }
  target <- corr[used, used]
  for (step in 1:8) {
    fit <- run(target, 10)
    diag(target) <- diag(target) + 1 - diag(fitted(fit)$cov)[used]
  }
  run(corr[used, used], 1e6, start = fit, optim.method = "none", optim.force.converged = TRUE,
      check.gradient = FALSE)
}

fit_case <- function(case, estimator) {
  std_lv <- isTRUE(case$std_lv)
  if (estimator == "ML") {
    sem(case$model, sample.cov = corr, sample.nobs = n, std.lv = std_lv)
  } else if (isTRUE(case$observed_causes)) {
    fit_to_matrix(case$model, estimator, std_lv)
  } else {
    used <- lavNames(lavaanify(case$model), "ov")
    sem(case$model, answers, ordered = used, estimator = estimator, std.lv = std_lv)
  }
}

describe <- function(fit, with_indices) {
  estimates <- parameterEstimates(fit)
  standardized <- standardizedSolution(fit)
  standardized <- standardized[standardized$op != "==", ]
  kept <- estimates$op %in% c("=~", "~", "~~", ":=")
  measures <- fitMeasures(fit)
  wanted <- "^(baseline.)?(chisq|df|pvalue|cfi|tli|srmr|rmsea|rmsea.ci.lower|rmsea.ci.upper)(.scaled)?$"
  list(
    params = cbind(estimates[, c("lhs", "op", "rhs", "est", "se")],
                   std = standardized$est.std, std_se = standardized$se)[kept, ],
    measures = as.list(measures[grepl(wanted, names(measures))]),
    r2 = as.list(lavInspect(fit, "r2")),
    residuals = lav_matrix_vech(residuals(fit, type = "cor")$cov, diagonal = FALSE),
    observed = lavNames(fit, "ov"),
    indices = if (with_indices) modindices(fit)[, c("lhs", "op", "rhs", "mi", "epc")] else list()
  )
}

cases <- fromJSON("models.json", simplifyVector = FALSE)
fits <- list()
results <- list()
for (name in names(cases)) {
  case <- cases[[name]]
  for (estimator in if (is.null(case$estimators)) c("WLSMV", "ML") else unlist(case$estimators)) {
    key <- paste(name, estimator, sep = " / ")
    fit <- fits[[key]] <- suppressWarnings(fit_case(case, estimator))
    results[[key]] <- describe(fit, name %in% c("zero loading", "two latent outcomes", "second order"))
    if (!is.null(case$nested_in)) {
      wide <- fits[[paste(case$nested_in, estimator, sep = " / ")]]
      # lavaan's test needs both models to list their items in the same order.
      same_order <- modifyList(case, list(model = sub("^(C =~[^;]*); (.*)$", "\\2; \\1", case$model)))
      test <- lavTestLRT(wide, fit_case(same_order, estimator))
      results[[key]]$difference <- list(chisq = test[2, "Chisq diff"], df = test[2, "Df diff"])
    }
  }
}

indefinite <- matrix(c(1, .9, .7, -.3, .9, 1, -.4, .2, .7, -.4, 1, .5, -.3, .2, .5, 1), 4)
writeLines(toJSON(list(
  version = as.character(packageVersion("lavaan")), items = items, n = n, corr = corr,
  gamma = gamma, thresholds = unclass(lavInspect(saturated, "sampstat")$th), fits = results,
  indefinite = indefinite, nearest = as.matrix(Matrix::nearPD(indefinite, corr = TRUE)$mat)
), digits = I(10), auto_unbox = TRUE, na = "null", dataframe = "columns"), "lavaan.json")

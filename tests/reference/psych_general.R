# Writes psych_general.json, from the matrices in psych.json.
# Run from this folder: Rscript psych_general.R
suppressMessages({library(psych); library(GPArotation); library(jsonlite)})

describe <- function(case) {
  corr <- case$corr
  k <- case$factors
  dimnames(corr) <- rep(list(paste0("x", seq_len(nrow(corr)))), 2)
  plain <- unclass(fa(corr, k, rotate = "none")$loadings)
  pattern <- ifelse(kronecker(diag(k), rep(1, nrow(corr) / k)) == 1, NA, 0)
  target <- targetQ(plain, Target = pattern)
  bifactor <- bifactorT(unclass(fa(corr, k + 1, rotate = "none")$loadings))
  general <- omega(corr, k, flip = FALSE, plot = FALSE)
  list(wls = unclass(fa(corr, k, fm = "wls", n.rotations = 1)$loadings),
       wls_uniquenesses = unname(fa(corr, k, fm = "wls", rotate = "none")$uniquenesses),
       target = unclass(target$loadings), target_phi = target$Phi,
       bifactor = unclass(bifactor$loadings),
       schmid = unclass(schmid(corr, k)$sl)[, 1:(k + 1)],
       schmid_of_two = unclass(schmid(corr[1:8, 1:8], 2)$sl)[, 1:3],
       omega_hierarchical = general$omega_h, omega_total = general$omega.tot, ecv = general$ECV[[1]],
       map = vss(corr, 6, n.obs = case$n, plot = FALSE, rotate = "none")$map,
       factor_eigenvalues = fa.parallel(corr, case$n, n.iter = 2, plot = FALSE)$fa.values)
}

results <- suppressMessages(suppressWarnings(lapply(fromJSON("psych.json"), describe)))
writeLines(toJSON(results, digits = I(8), auto_unbox = TRUE), "psych_general.json")

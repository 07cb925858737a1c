# Writes psych.json, from the matrices in lavaan.json and lavaan_bfi.json.
# Run from this folder: Rscript psych.R
suppressMessages({library(psych); library(GPArotation); library(jsonlite)})

simulated <- fromJSON("lavaan.json")
bfi_corr <- lavaan::lav_matrix_vech_reverse(fromJSON("lavaan_bfi.json")$corr, diagonal = FALSE)
diag(bfi_corr) <- 1
cases <- list(simulated = list(corr = simulated$corr, n = simulated$n, factors = 3),
              bfi = list(corr = bfi_corr, n = 2436, factors = 5))
rotations <- c(none = "none", varimax = "varimax", quartimax = "quartimax", oblimin = "oblimin",
               promax = "promax", geomin = "geominQ")

describe <- function(case) {
  corr <- case$corr
  dimnames(corr) <- rep(list(paste0("x", seq_len(nrow(corr)))), 2)
  solutions <- list()
  for (method in c("minres", "ml", "principal")) for (rotation in names(rotations)) {
    fit <- if (method == "principal") {
      principal(corr, case$factors, rotate = rotations[[rotation]], n.obs = case$n)
    } else {
      fa(corr, case$factors, fm = method, rotate = rotations[[rotation]], n.obs = case$n)
    }
    solutions[[paste(method, rotation)]] <- list(
      loadings = unclass(fit$loadings), communalities = unname(fit$communality),
      phi = if (is.null(fit$Phi)) diag(case$factors) else fit$Phi,
      variance = unname(fit$Vaccounted[1, ]), rmsr = fit$rms)
  }
  scale <- corr[1:8, 1:8]
  if (nrow(corr) == 25) scale <- corr[16:20, 16:20]
  a <- alpha(scale)
  list(corr = corr, n = case$n, factors = case$factors, solutions = solutions,
       kmo = KMO(corr)$MSA, kmo_items = unname(KMO(corr)$MSAi),
       bartlett = cortest.bartlett(corr, case$n)$chisq,
       scale = rownames(scale), alpha = a$total$std.alpha, alpha_if_dropped = a$alpha.drop$std.alpha,
       item_rest = a$item.stats$r.drop, omega = omega(scale, 1, plot = FALSE)$omega.tot)
}

results <- suppressMessages(suppressWarnings(lapply(cases, describe)))
writeLines(toJSON(results, digits = I(10), auto_unbox = TRUE), "psych.json")

# Writes lavaan_sparse.json. Run from this folder: Rscript lavaan_sparse.R
suppressMessages({library(lavaan); library(jsonlite)})

tables <- lapply(list(c(30, 20, 0, 10), c(0, 45, 50, 405), c(490, 4, 6, 0)), function(counts) {
  answers <- data.frame(x = rep(c(0, 0, 1, 1), counts), y = rep(c(0, 1, 0, 1), counts))
  fit <- suppressWarnings(sem("x ~~ y", answers, ordered = TRUE))
  list(counts = counts, rho = lavInspect(fit, "sampstat")$cov[1, 2],
       gamma = lavInspect(fit, "gamma")[3, 3])
})

set.seed(3)
latent <- .75 * rnorm(400) + sqrt(1 - .75^2) * matrix(rnorm(2400), 400)
answers <- setNames(data.frame(1 * t(t(latent) > seq(-1.5, 1.5, .6))), paste0("x", 1:6))
fit <- suppressWarnings(cfa("f =~ x1 + x2 + x3 + x4 + x5 + x6", answers, ordered = TRUE, std.lv = TRUE))
scale <- list(answers = answers, est = parTable(fit)$est[1:6], se = parTable(fit)$se[1:6],
              chisq = fitMeasures(fit, "chisq.scaled")[[1]])
writeLines(toJSON(list(tables = tables, scale = scale), digits = I(10), auto_unbox = TRUE,
                  dataframe = "columns"), "lavaan_sparse.json")

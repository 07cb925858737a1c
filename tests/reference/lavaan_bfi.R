# Writes lavaan_bfi.json from the complete rows of bfi.csv in the folder SEMFUZZY_DATA.
# Run from this folder: Rscript lavaan_bfi.R
suppressMessages({library(lavaan); library(jsonlite)})

answers <- na.omit(read.csv(file.path(Sys.getenv("SEMFUZZY_DATA"), "bfi.csv")))
fit <- sem(paste(readLines("../../models/bfi.lav"), collapse = "\n"),
           answers, ordered = names(answers))
gamma <- unclass(lavInspect(fit, "gamma"))
is_pair <- grepl("~~", rownames(gamma))
gamma <- gamma[is_pair, is_pair]
estimates <- parameterEstimates(fit)
chain <- sem("f =~ A2 + A3 + A4; N1 ~ f; N2 ~ N1; N3 ~ N2", answers, parameterization = "theta",
             ordered = c("A2", "A3", "A4", "N1", "N2", "N3"))

writeLines(toJSON(list(
  corr = lav_matrix_vech(lavInspect(fit, "sampstat")$cov, diagonal = FALSE),
  gamma_times_1e6 = round(1e6 * lav_matrix_vech(gamma)),
  params = estimates[estimates$op %in% c("=~", "~~"), c("lhs", "op", "rhs", "est", "se")],
  chain_chisq = fitMeasures(chain, "chisq")[[1]],
  chain = subset(standardizedSolution(chain), op %in% c("=~", "~"), c(lhs, op, rhs, est.std, se))
), digits = I(10), auto_unbox = TRUE, dataframe = "columns"), "lavaan_bfi.json")

# Writes lavaan_weights.json, from designs.csv. It needs lavaan 0.6-20 or later.
suppressMessages({library(lavaan); library(jsonlite)})
d <- read.csv("designs.csv")
d$w <- d$income * (1 + d$y1) # skewed, and related to the answers

F <- "F =~ y1 + y2 + y3 + y4"
cases <- list(
  "two factors" = list(model = paste(F, "G =~ z1 + z2 + z3 + z4", sep = "\n")),
  "binary items" = list(model = "F =~ b1 + b2 + b3 + b4 + b5"),
  "covariates" = list(model = paste(F, "F ~ sex + age", sep = "\n")),
  "continuous indicators" = list(model = paste(F, "G =~ c1 + c2 + c3", sep = "\n")),
  "groups" = list(model = F, group = "arm", group.equal = c("thresholds", "loadings", "intercepts"))
)
results <- lapply(cases, function(case) {
  ordinal <- grep("^[yzb]", lavNames(lavaanify(case$model), "ov"), value = TRUE)
  fit <- do.call(sem, c(case, list(data = d, ordered = ordinal, sampling.weights = "w")))
  table <- parameterEstimates(fit, standardized = TRUE)
  columns <- intersect(c("lhs", "op", "rhs", "group", "est", "se", "std.all"), names(table))
  measures <- c("chisq", "chisq.scaled", "df", "cfi.scaled", "rmsea.scaled", "baseline.df")
  c(case, list(params = table[, columns], measures = as.list(fitMeasures(fit, measures))))
})
writeLines(toJSON(results, digits = I(7), auto_unbox = TRUE, na = "null", dataframe = "columns"), "lavaan_weights.json")

# Writes lavaan_roles.json, from designs.csv and simulated.csv: interactions and target rotations.
# It needs lavaan 0.7 or later. Run from this folder: Rscript lavaan_roles.R
suppressMessages({library(lavaan); library(jsonlite)})
files <- list(simulated = read.csv("simulated.csv"), designs = read.csv("designs.csv"))

factor <- "F =~ y1 + y2 + y3 + y4\n"
block <- function(name, factors, items) {
  paste(paste0('efa("', name, '")*', factors, collapse = " + "), "=~", paste(items, collapse = " + "), "\n")
}
abc <- names(files$simulated)
pattern <- function(k, value) ifelse(kronecker(diag(k), rep(1, 4)) == 1, value, 0)
cases <- list(
  "ticked predictors" = list(file = "designs", model = "y1 ~ z1 + z2 + z1:z2", ordered = "y1"),
  "a factor's" = list(file = "designs", model = paste(factor, "F ~ sex + age + sex:age")),
  "numbers" = list(file = "designs", model = paste(factor, "F ~ income + z1 + income:z1")),
  "in groups" = list(file = "designs", model = paste(factor, "F ~ sex + z1 + sex:z1"), group = "arm"),
  "target" = list(file = "simulated", model = block("e", c("f1", "f2", "f3"), abc), target = pattern(3, NA)),
  "values" = list(file = "simulated", model = block("e", c("f1", "f2", "f3"), abc), target = pattern(3, 0.7)),
  "an outcome" = list(file = "simulated", target = pattern(2, NA), model = paste(
    block("e", c("f1", "f2"), abc[1:8]), "C =~ c1 + c2 + c3 + c4\n C ~ f1 + f2"))
)

results <- lapply(cases, function(case) {
  set.seed(1)
  ordered <- if (case$file == "simulated") abc else if (is.null(case$ordered)) paste0("y", 1:4) else case$ordered
  method <- if (anyNA(case$target)) "target" else "target.strict" # the first frees all but the zeros
  rotation <- if (!is.null(case$target)) list(rotation = method, rotation.args = list(target = case$target))
  fit <- do.call(sem, c(list(model = case$model, data = files[[case$file]], ordered = ordered, group = case$group), rotation))
  table <- parameterEstimates(fit, standardized = TRUE)
  columns <- c("lhs", "op", "rhs", "group", "est", "se", "std.all")
  measures <- c("chisq", "chisq.scaled", "df", "cfi.scaled", "rmsea.scaled", "baseline.df")
  c(case, list(params = table[table$op != "|", intersect(columns, names(table))],
               measures = as.list(fitMeasures(fit, measures))))
})
writeLines(toJSON(results, digits = I(7), auto_unbox = TRUE, na = "null", dataframe = "columns"),
           "lavaan_roles.json")

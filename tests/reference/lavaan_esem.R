# Writes lavaan_esem.json, from simulated.csv, designs.csv, and bfi.csv in the folder SEMFUZZY_DATA.
# It needs lavaan 0.6-20 or later. Run from this folder: Rscript lavaan_esem.R
suppressMessages({library(lavaan); library(jsonlite)})
files <- list(simulated = read.csv("simulated.csv"), designs = read.csv("designs.csv"),
              bfi = na.omit(read.csv(file.path(Sys.getenv("SEMFUZZY_DATA"), "bfi.csv"))))

block <- function(name, factors, items) {
  paste(paste0('efa("', name, '")*', factors, collapse = " + "), "=~", paste(items, collapse = " + "))
}
lines <- function(...) paste(..., sep = "\n")
abc <- names(files$simulated)
three <- block("e", c("f1", "f2", "f3"), abc)
two <- block("e", c("f1", "f2"), c(paste0("y", 1:4), paste0("z", 1:4)))
cases <- list(
  "three factors" = list(file = "simulated", model = three),
  "oblimin" = list(file = "simulated", model = three, rotation = "oblimin"),
  "varimax" = list(file = "simulated", model = three, rotation = "varimax"),
  "an ordinary outcome" = list(file = "simulated", model = lines(
    block("e", c("f1", "f2"), abc[1:8]), "C =~ c1 + c2 + c3 + c4", "C ~ p*f1 + q*f2", "gap := p - q")),
  "covariates" = list(file = "designs", model = lines(two, "f1 + f2 ~ sex + age")),
  "theta" = list(file = "designs", model = lines(two, "y1 ~~ y2"), parameterization = "theta"),
  "an ordinary cause" = list(file = "simulated", model = lines(
    block("e", c("f1", "f2"), abc[1:8]), "C =~ c1 + c2 + c3 + c4", "f1 + f2 ~ C")),
  "numbers" = list(file = "designs", model = block("e", c("f1", "f2"), c(paste0("y", 1:4), paste0("c", 1:3)))),
  "bfi" = list(file = "bfi", model = block("e", paste0("f", 1:5), names(files$bfi))),
  "orthogonal" = list(file = "simulated", orthogonal = TRUE, model = lines(
    paste("g =~", paste(abc, collapse = " + ")), "B =~ b1 + b2 + b3 + b4", "C =~ c1 + c2 + c3 + c4")),
  "a restated scale" = list(file = "simulated", model = "B =~ b1 + b2 + b3 + b4\nB ~ a1\na1 ~~ 1*a1"),
  "groups" = list(file = "designs", model = "F =~ y1 + y2 + y3 + y4 + z1", group = "arm")
)

results <- lapply(cases, function(case) {
  data <- files[[case$file]]
  used <- lavNames(lavaanify(case$model), "ov")
  ordinal <- if (case$file == "designs") grep("^[yzb]", used, value = TRUE) else used
  run <- function(...) {
    set.seed(1)
    do.call(sem, modifyList(case[!names(case) %in% c("file", "slopes")], list(data = data, ordered = ordinal, ...)))
  }
  fit <- run()
  if (grepl("~ sex", case$model)) { # lavaan 0.7-2 does not rotate the paths from covariates
    unrotated <- lavInspect(run(rotation = "none"), "est")
    case$slopes <- unclass(unrotated$lambda %*% unrotated$gamma)
  }
  table <- parameterEstimates(fit, standardized = TRUE)
  table$se_delta <- parameterEstimates(run(rotation.se = "delta"))$se
  columns <- c("lhs", "op", "rhs", "group", "est", "se", "se_delta", "std.all")
  measures <- c("chisq", "chisq.scaled", "df", "cfi.scaled", "rmsea.scaled", "baseline.df")
  residuals <- if (!grepl("efa", case$model) || case$file == "simulated") lavResiduals(fit)
  if (!is.null(case$group)) residuals <- residuals[[2]]
  c(case, list(params = table[table$op != "|", intersect(columns, names(table))],
               measures = as.list(fitMeasures(fit, measures)),
               z = as.data.frame(unclass(residuals$cov.z))))
})
writeLines(toJSON(results, digits = I(7), auto_unbox = TRUE, na = "null", dataframe = "columns"),
           "lavaan_esem.json")

# Times the R peers and prints their answers as JSON.
# Its arguments: bfi's answers, their model, their background, and the regressions on that.
suppressMessages({library(lavaan); library(psych); library(jsonlite)})
arguments <- commandArgs(trailingOnly = TRUE)
answers <- na.omit(read.csv(arguments[1]))
everything <- cbind(read.csv(arguments[1]), read.csv(arguments[3]))
model <- paste(readLines(arguments[2]), collapse = "\n")

# bad.marker.crit = 0 spares lavaan a try with other markers, which fails on bfi and takes long.
timed <- function(job, repeats, warm_up = TRUE) {
  if (warm_up) job()
  seconds <- numeric(repeats)
  for (k in seq_len(repeats)) seconds[k] <- system.time(answer <- job())[["elapsed"]]
  list(seconds = median(seconds), answer = answer)
}
pairs <- function(matrix) matrix[lower.tri(matrix)]
cat(toJSON(list(
  versions = paste("lavaan", packageVersion("lavaan"), "and psych", packageVersion("psych")),
  psych = timed(function() pairs(polychoric(answers, correct = 0, progress = FALSE)$rho), 1),
  sem = timed(function() {
    fitMeasures(sem(model, answers, ordered = names(answers), bad.marker.crit = 0), "chisq.scaled")[[1]]
  }, 3),
  covariates = timed(function() {
    rows <- na.omit(everything)
    fitMeasures(sem(paste(model, arguments[4], sep = "\n"), rows, ordered = names(answers), bad.marker.crit = 0), "chisq.scaled")[[1]]
  }, 1, FALSE),
  ladder = timed(function() {
    rows <- na.omit(everything[c(names(answers), "gender")])
    steps <- c("thresholds", "loadings", "intercepts", "residuals")
    fits <- lapply(0:4, function(size) {
      semTools::measEq.syntax(model, data = rows, ordered = names(answers), parameterization = "theta",
                              group = "gender", group.equal = c("", steps)[seq_len(size + 1)], return.fit = TRUE)
    })
    sapply(1:4, function(k) lavTestLRT(fits[[k]], fits[[k + 1]])[2, "Chisq diff"])
  }, 1, FALSE),
  # Last, since a shared machine's speed drifts and the jobs that are set against it come next.
  lavCor = timed(function() pairs(lavCor(answers, ordered = names(answers))), 9)
), digits = NA, auto_unbox = TRUE))

# Times lavaan on each job of a JSON file, and prints the times and the tests as JSON.
suppressMessages({library(lavaan); library(jsonlite)})
jobs <- fromJSON(commandArgs(trailingOnly = TRUE)[1], simplifyVector = FALSE)
run <- function(job) {
  data <- read.csv(job$file)
  seconds <- system.time(fit <- suppressWarnings(
    sem(job$model, data, ordered = setdiff(names(data), "g"), group = "g")
  ))[["elapsed"]]
  chisq <- if (lavInspect(fit, "converged")) fitMeasures(fit, "chisq")[[1]] else NA
  list(seconds = seconds, answer = chisq)
}
invisible(run(jobs[[length(jobs)]])) # to warm up
cat(toJSON(lapply(jobs, run), digits = NA, auto_unbox = TRUE, na = "null"))

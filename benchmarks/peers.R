# Times the R peers on the CSV file named first, and prints their answers as JSON.
suppressMessages({library(lavaan); library(psych); library(jsonlite)})
arguments <- commandArgs(trailingOnly = TRUE)
answers <- na.omit(read.csv(arguments[1]))
model <- paste(readLines(arguments[2]), collapse = "\n")

timed <- function(job, repeats) {
  answer <- job()
  list(seconds = median(replicate(repeats, system.time(job())[["elapsed"]])), answer = answer)
}
pairs <- function(matrix) matrix[lower.tri(matrix)]
cat(toJSON(list(
  versions = paste("lavaan", packageVersion("lavaan"), "and psych", packageVersion("psych")),
  lavCor = timed(function() pairs(lavCor(answers, ordered = names(answers))), 5),
  psych = timed(function() pairs(polychoric(answers, correct = 0, progress = FALSE)$rho), 1),
  sem = timed(function() {
    fitMeasures(sem(model, answers, ordered = names(answers)), "chisq.scaled")[[1]]
  }, 3)
), digits = NA, auto_unbox = TRUE))

# One-factor fits to the samples in the first file, summed up in the second. sparse.py runs this.
suppressMessages(library(lavaan))
files <- commandArgs(trailingOnly = TRUE)
stacked <- read.csv(files[1])
rows <- lapply(split(stacked, list(stacked$seed, stacked$design)), function(sample) {
  answers <- Filter(function(x) !anyNA(x), sample[grep("^x", names(sample))])
  row <- data.frame(design = sample$design[1], seed = sample$seed[1],
                    squared = NA, cover = NA, rejected = NA)
  try(suppressWarnings({
    fit <- cfa(paste("f =~", paste(names(answers), collapse = " + ")), answers, ordered = TRUE,
               std.lv = TRUE, baseline = FALSE)
    stopifnot(lavInspect(fit, "converged"))
    loadings <- parTable(fit)[seq_along(answers), ]
    errors <- loadings$est * sign(sum(loadings$est)) - sample$loading[1]
    row[3:5] <- signif(c(mean(errors^2), mean(abs(errors) < qnorm(.975) * loadings$se),
                         fit@test[[2]]$pvalue < .05), 6)
  }), silent = TRUE)
  row
})
write.csv(do.call(rbind, rows), files[2], row.names = FALSE)

# psych's reliabilities of the mean ratings in examples/essays.csv, and in a panel made of it.
essays <- read.csv("../../examples/essays.csv")
icc <- sapply(essays[3:6], function(marks) {
  table <- matrix(marks, ncol = 3, byrow = TRUE)
  found <- psych::ICC(table, lmer = FALSE)$results
  setNames(found$ICC, found$type)[c("ICC1k", "ICC3k")]
})
write.csv(t(icc), "raters.csv")

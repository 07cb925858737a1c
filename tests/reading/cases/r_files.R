# Writes the R files in this folder whose names begin with r_. Run it from here.
library(haven)
set.seed(1)
answers <- data.frame(q1 = c(1, 2, 3, 4, 5, 3), q2 = c(2, 1, 3, 5, 4, 2), q3 = c(1, 3, 2, 4, 5, 5))

declared <- answers
declared$q1 <- labelled_spss(c(1, 2, 6, 4, 5, 3), c(low = 1, skipped = 6), na_values = 6)
declared$q2 <- labelled_spss(c(2, 7, 3, 5, 8, 2), na_range = c(7, 8))
declared$q3 <- labelled(c(1, tagged_na("a"), 2, 4, 5, 5), c(refused = tagged_na("a")))
declared$born <- as.Date("1990-01-20") + 0:5 * 400
declared$sent <- as.POSIXct("2020-01-20 10:00", tz = "UTC") + 0:5 * 4000
# The bits of 64-bit integers, whose NA has those of -0.
declared$q4 <- structure(c(c(1, 2, 3, 4, 5) * 2^-1074, -0), class = "integer64")
saveRDS(declared, "r_declared.rds")

saveRDS(setNames(answers, c("q1", "q1", "q3")), "r_twice.rds")

survey <- answers
survey$z <- scale(answers$q1)
fit <- lm(q1 ~ q2, answers)
helper <- function(x) x + 1
save(survey, fit, helper, file = "r_workspace.rda")

saveRDS(data.frame(id = 1:200000000), "r_huge.rds")

# As a fitted model does, these hold a promise that was never kept, raw bytes and R's base.
answers <- data.frame(q1 = c(1, 3, 2), q2 = c(2, 1, 3))
lazy <- new.env()
delayedAssign("later", stop("never"), assign.env = lazy)
others <- list(lazy, as.raw(1:3), .BaseNamespaceEnv)
save(others, answers, file = "r_environments.rda")

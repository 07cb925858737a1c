# Writes survey.rds, survey.rda and climate_like.rda. Run from this folder: Rscript r_files.R
survey <- data.frame(
  id = 1:4,
  level = ordered(c("high", "low", NA, "mid"), c("low", "mid", "high")),
  opinion = factor(c("Agree", "Disagree", "Neutral", "Agree")),
  count = c(1L, NA, 2L, 5L),
  q_lower = c(1, 2, 3, 4),
  q_upper = c(2, 3, 4.5, 5)
)
saveRDS(survey, "survey.rds")
note <- "not a table"
save(survey, note, file = "survey.rda", compress = "xz")

# Made-up degrees in the shape of the climate study's file.
datax <- data.frame(city = c("A", "B", "C"), Sun1 = c(1, .2, 0), Sun2 = c(0, .8, 1),
                    Hum1 = c(0, .6, 1), Hum2 = c(1, .4, 0))
save(datax, file = "climate_like.rda")

# Writes lavaan_designs.json and designs.csv: covariates, continuous variables, groups and waves.
# Run from this folder, with SEMFUZZY_DATA set: Rscript lavaan_designs.R
suppressMessages({library(lavaan); library(semTools); library(jsonlite)})

set.seed(11)
n <- 1200
sex <- rbinom(n, 1, .5)
site <- c("north", "south", "east", sample(c("north", "south", "east"), n - 3, TRUE, c(.45, .3, .25)))
arm <- ifelse(site == "north", "a", "b")
age <- round(40 + 12 * rnorm(n) + 4 * sex)
income <- round(exp(.7 * rnorm(n)), 2)
f <- .4 * sex + .02 * (age - 40) + .15 * income + .4 * (site == "south") + rnorm(n) * ifelse(arm == "a", 1, 1.2)
g <- .5 * f + .3 * sex + rnorm(n)
item <- function(factor, loading, cuts, shift = 0) findInterval(loading * factor + shift + rnorm(n), cuts) + 1
six <- c(-1.1, -.4, .3, 1, 1.8)
d <- data.frame(
  sex, site, arm, age, income, south = 1 * (site == "south"), north = 1 * (site == "north"),
  y1 = item(f, 1, six), y2 = item(f, .8, six), y3 = item(f, .9, six, .4 * sex), y4 = item(f, .7, six),
  z1 = item(g, .9, six), z2 = item(g, .7, six), z3 = item(g, .8, six), z4 = item(g, .6, six),
  b1 = item(f, 1, 0), b2 = item(f, .8, .6), b3 = item(f, .9, 1), b4 = item(f, .7, -.2), b5 = item(f, .8, .3),
  t1 = item(f, 1, c(-.3, .9)), t2 = item(f, .8, c(0, 1.2)), t3 = item(f, .9, c(-.4, .6)), t4 = item(f, .7, c(.1, 1)),
  c1 = round(10 + 2 * g + 2 * rnorm(n), 2), c2 = round(g + 2 * sqrt(rexp(n)), 2), c3 = round(3 - .8 * g + rnorm(n), 2),
  score = round(5 + f + .05 * age + 2 * rnorm(n), 2)
)
write.csv(d, "designs.csv", row.names = FALSE, quote = FALSE)
folder <- Sys.getenv("SEMFUZZY_DATA")
bfi <- cbind(read.csv(file.path(folder, "bfi.csv")), read.csv(file.path(folder, "bfi_background.csv")))
five <- paste(readLines("../../models/bfi.lav"), collapse = "\n")

fit_to <- function(model, data, ...) {
  used <- lavNames(lavaanify(model), "ov")
  suppressWarnings(sem(model, data, ordered = grep("^[yzbtACENO][0-9]$", used, value = TRUE), ...))
}
describe <- function(fit, ...) {
  table <- parameterEstimates(fit, standardized = TRUE)
  measures <- c("chisq", "chisq.scaled", "df", "cfi.scaled", "rmsea.scaled", "baseline.df")
  columns <- intersect(c("lhs", "op", "rhs", "group", "est", "se", "std.all"), names(table))
  list(params = table[, columns], measures = as.list(fitMeasures(fit, measures)), ...)
}

F <- "F =~ y1 + y2 + y3 + y4"
G <- "G =~ z1 + z2 + z3 + z4"
single <- list(
  "MIMIC" = c(F, "F ~ sex + age"),
  "direct effect on an item" = c(F, "F ~ sex + age", "y3 ~ sex"),
  "dummies" = c(F, "F ~ north + south"),
  "skewed covariate" = c(F, G, "F + G ~ income"),
  "binary items" = c("F =~ b1 + b2 + b3 + b4 + b5", "F ~ sex + income"),
  "continuous indicators" = c(F, "G =~ c1 + c2 + c3"),
  "mixed indicators" = c("G =~ z1 + z2 + c1 + c2", "G ~ sex + age"),
  "continuous outcome" = c(F, "score ~ F + age"),
  "latent mediation" = c(F, G, "F ~ a*income + sex", "G ~ b*F + c*income + sex", "ab := a*b", "total := a*b + c"),
  "continuous mediator" = c(G, "score ~ a*age + sex", "G ~ b*score + age + sex", "ab := a*b"),
  "ordinal outcomes" = c("y1 + b1 ~ sex + age"),
  "known reliability" = c(F, "S =~ score", "score ~~ (1-.7^2)*score", "F ~ S + sex"),
  "equal thresholds" = c(F, "y1 | a*t1", "y2 | a*t1"),
  "theta" = c(F, "y1 ~ sex", "z1 ~ y1 + sex", "z2 ~ z1 + F")
)
results <- list()
for (name in names(single)) {
  model <- paste(single[[name]], collapse = "\n")
  form <- if (name == "theta") "theta" else "delta"
  results[[name]] <- describe(fit_to(model, d, parameterization = form), model = model, parameterization = form)
}
model <- paste0(five, "\n", paste(lavNames(lavaanify(five), "lv"), collapse = " + "), " ~ gender + age + education")
results[["bfi"]] <- describe(fit_to(model, na.omit(bfi)), model = model, parameterization = "delta")

steps <- c("thresholds", "loadings", "intercepts", "residuals")
ladder <- function(model, data, sizes, group = NULL, form = "theta", ID.fac = "std.lv", partial = "", ...) {
  ordinal <- grep("^[yzbtACENO][0-9]$", lavNames(lavaanify(model), "ov"), value = TRUE)
  before <- NULL
  found <- list()
  for (size in sizes) {
    equal <- if (size) steps[seq_len(size)] else ""
    over <- if (is.null(group)) list(long.equal = equal) else list(group = group, group.equal = equal, group.partial = partial)
    text <- as.character(do.call(measEq.syntax, c(list(model, data = data, ordered = ordinal,
      parameterization = form, ID.fac = ID.fac, ID.cat = "Wu.Estabrook.2016", ...), over)))
    fit <- suppressWarnings(cfa(text, data, ordered = ordinal, group = group, parameterization = form))
    test <- if (is.null(before)) list() else unname(unlist(lavTestLRT(before, fit)[2, c("Chisq diff", "Df diff")]))
    found[[c("configural", steps)[size + 1]]] <- describe(fit, syntax = text, difference = test)
    before <- fit
  }
  list(model = model, group = group, parameterization = form, std_lv = ID.fac == "std.lv", partial = partial, steps = found)
}
ladders <- list(
  "two groups, delta" = ladder(paste(F, G, sep = "\n"), d, 0:3, "arm", "delta"),
  "three groups, theta" = ladder(F, d, 0:4, "site"),
  "binary, theta" = ladder("F =~ b1 + b2 + b3 + b4 + b5", d, c(0, 3, 4), "arm"),
  "binary, three groups, delta" = ladder("F =~ b1 + b2 + b3 + b4 + b5", d, c(0, 3), "site", "delta"),
  "three categories" = ladder("F =~ t1 + t2 + t3 + t4", d, c(0, 2, 3), "arm", "delta"),
  "partial" = ladder(F, d, 0:3, "sex", "delta", partial = c("F =~ y2", "y3 ~ 1")),
  "with continuous items" = ladder("G =~ z1 + z2 + c1 + c2", d, 0:4, "arm"),
  "over time" = ladder(paste(F, G, sep = "\n"), d, 0:4, longFacNames = list(F = c("F", "G")),
                       longIndNames = setNames(lapply(1:4, function(j) paste0(c("y", "z"), j)), paste0("i", 1:4))),
  "bfi by gender" = ladder(five, na.omit(bfi[1:26]), 0:4, "gender")
)

model <- paste(F, G, "G ~ F + age", "F ~ age", sep = "\n")
paths <- lapply(list(free = "loadings", equal = c("loadings", "regressions")), function(equal) {
  fit_to(model, d, group = "arm", group.equal = equal)
})
test <- unname(unlist(lavTestLRT(paths$free, paths$equal)[2, c("Chisq diff", "Df diff")]))
writeLines(toJSON(list(
  single = results, ladders = ladders, paths = describe(paths$equal, model = model, difference = test)
), digits = I(7), auto_unbox = TRUE, na = "null", null = "null", dataframe = "columns"), "lavaan_designs.json")

# Rscript fits.R MODEL FILE prints the seconds that one fit takes, and its deviance.
# The gnm formulas are of the form that StMoMo builds.
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[2])
cells <- transform(cells, x = factor(age), t = factor(year), c = factor(year - age))
suppressMessages({ library(gnm); library(mgcv) })

lee_carter <- function() {
  gnm(deaths ~ -1 + offset(log(exposure)) + x + Mult(x, t),
      family = poisson, data = cells, verbose = FALSE)
}
renshaw_haberman <- function() {
  gnm(deaths ~ -1 + offset(log(exposure)) + x + Mult(x, t) + c,
      family = poisson, data = cells, verbose = FALSE)
}
additive <- function() {
  gam(deaths ~ s(age, bs = "ps") + s(log(reference), bs = "ps") + offset(log(exposure)),
      family = poisson, data = cells, method = "REML")
}

repeats <- if (arguments[1] == "renshaw_haberman") 1 else 3
seconds <- numeric(repeats)
for (i in seq_len(repeats)) {
  set.seed(1)
  seconds[i] <- system.time(fit <- get(arguments[1])())[["elapsed"]]
}
cat(median(seconds), format(deviance(fit), digits = 12), "\n")

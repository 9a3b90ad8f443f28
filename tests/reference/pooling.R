# metafor's pooled results and funnel methods for trials. From the project root:
#   Rscript tests/reference/pooling.R
suppressMessages({library(metafor); library(jsonlite)})
options(warn = -1)
exact <- list(threshold = 1e-12, maxiter = 10000)

limits <- function(fit) c(fit$b[1], fit$ci.lb, fit$ci.ub)
described <- function(fit) {
  list(wald = limits(fit), tau2 = fit$tau2, q = fit$QE, i2 = fit$I2 / 100,
       weights = as.numeric(weights(fit)) / 100)
}
of_effects <- function(d) {
  sapply(c(reml = "REML", dl = "DL", fixed = "EE"), simplify = FALSE, function(method) {
    fit <- function(...) rma(y, sei = se, data = d, method = method, control = exact, ...)
    c(described(fit()), list(hksj = limits(fit(test = "knha"))))
  })
}

# RevMan leaves out trials with no events, and corrects the other empty cells in the pool too.
of_counts <- function(d) {
  arms <- function(f, ...) f(ai = d$events_t, n1i = d$n_t, ci = d$events_c, n2i = d$n_c, ...)
  ratio <- function(measure) {
    described(arms(rma.mh, measure = measure, add = c(0.5, 0.5), to = c("only0", "only0")))
  }
  list(rr = ratio("RR"), or = ratio("OR"), rd = described(arms(rma.mh, measure = "RD")),
       peto = described(arms(rma.peto, add = 0, to = "none")))
}

funnel_of <- function(d) {
  fit <- rma(y, sei = se, data = d, method = "ML", control = exact)
  slope <- function(line) unname(coef(summary(line))[2, c(1, 4)])
  tests <- list(egger = regtest(fit, model = "lm")$pval, egger_random = regtest(fit)$pval)
  if (d$measure[1] != "smd") {
    events <- d$events_t + d$events_c
    tests$peters <- slope(lm(y ~ I(1 / n), d, weights = events * (n - events) / n))[2]
  } else if (!is.null(d$n)) {
    tests$egger_size <- slope(lm(y ~ I(1 / sqrt(n)), d, weights = n))[2]
  }
  filled <- trimfill(fit, control = exact)  # It does not inherit the precision of the fit.
  list(tests = tests, added = filled$k0, side = filled$side, filled = limits(filled))
}

one_outcome <- function(d) {
  answers <- list(effects = of_effects(d), funnel = funnel_of(d))
  if (d$measure[1] != "smd") answers$counts <- of_counts(d)
  answers
}

names <- c("antidepressants", "magnesium", "topiramate", "heart_failure_exercise")
fits <- sapply(names, simplify = FALSE, function(name) {
  d <- read.csv(file.path("data", paste0(name, ".csv")))
  d <- d[is.finite(d$se), ]
  lapply(split(d, d$outcome), one_outcome)
})
answers <- list(fits = fits, metafor = as.character(packageVersion("metafor")))
write_json(answers, "tests/reference/pooling.json", auto_unbox = TRUE, digits = I(10))

# Makes quantreg.json from simulated data: Rscript quantreg.R (quantreg 5.94).
suppressMessages(library(quantreg))
options(warn = -1)
set.seed(7)
tau <- c(0.1, 0.37, 0.77)
numbers <- function(x) paste0("[", paste(sprintf("%.12g", x), collapse = ","), "]")
object <- function(x) paste0("{", paste0('"', names(x), '":', x, collapse = ",\n"), "}")

n <- 141
d <- data.frame(x = round(rexp(n), 5), z = round(rnorm(n), 5), w = round(runif(n, 0.2, 3), 5),
                g = rep(1:3, length.out = n))
d$y <- round(d$g - d$x + 0.3 * d$z + (1 + 0.4 * d$x) * rt(n, 5), 5)

# Each number is given for the slopes of x and z, quantile after quantile.
case <- function(formula, smaller, weights) {
  d$weights <- weights
  fit <- function(f, t) rq(f, t, d, weights = weights)
  slopes <- function(se, columns) numbers(sapply(tau, function(t)
    t(coef(summary(fit(formula, t), se = se))[c("x", "z"), columns])))
  nested <- sapply(tau, function(t) unlist(anova(fit(formula, t), fit(smaller, t))$table))
  object(c(iid = slopes("iid", 2), nid = slopes("nid", 2), ker = slopes("ker", 2),
           rank = slopes("rank", 2:3), aic = numbers(sapply(tau, function(t) AIC(fit(formula, t)))),
           nested = numbers(nested[c("Tn", "ndf", "ddf", "pvalue"), ])))
}
writeLines(object(c(
  data = object(lapply(d, numbers)),
  plain = case(y ~ x + z, y ~ 1, rep(1, n)),
  weighted = case(y ~ x + z, y ~ 1, d$w),
  effects = case(y ~ x + z + factor(g), y ~ factor(g), rep(1, n)),
  "weighted effects" = case(y ~ x + z + factor(g), y ~ factor(g), d$w)
)), "quantreg.json")

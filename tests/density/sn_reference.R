# Writes sn_reference.csv: the standard skew-t in R's sn. Run it from this folder.
suppressMessages(library(sn))
cases <- expand.grid(
  p = c(0.001, 0.05, 0.25, 0.5, 0.9, 0.999),
  shape = c(-30, -4, -0.3, 0, 1.5, 12, 30),
  df = c(2, 2.6, 5, 17.3, 100)
)
one <- function(p, shape, df) {
  # By default sn integrates fractional df to about four digits.
  cdf <- function(x) pst(x, 0, 1, shape, df, method = 2, rel.tol = 1e-11)
  # qst does not return at a tolerance this tight, so invert pst directly.
  x <- uniroot(function(x) cdf(x) - p, c(-40, 40), tol = 1e-12)$root
  c(ppf = x, pdf = dst(x, 0, 1, shape, df), cdf = cdf(x))
}
values <- t(mapply(one, cases$p, cases$shape, cases$df))
write.csv(cbind(cases, signif(values, 13)), "sn_reference.csv", row.names = FALSE, quote = FALSE)

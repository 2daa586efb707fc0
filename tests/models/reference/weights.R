# Writes weights_data.csv and weights.csv. Run it in this folder: Rscript weights.R
library(quantreg)
set.seed(1)
n <- 40
d <- data.frame(unit = rep(c("A", "B", "C"), each = n), period = seq_len(n))
d$x <- round(rnorm(3 * n), 4)
d$y <- round(rep(0:2, each = n) + d$x + exp(d$x / 3) * rnorm(3 * n), 4)
d$w <- round(rexp(3 * n), 4)
write.csv(d, "weights_data.csv", row.names = FALSE, quote = FALSE)

tau <- c(0.1, 0.5, 0.9)
one <- d[d$unit == "A", ]
fits <- list(
  series = rq(y ~ x, tau, one, weights = w),
  discounted = rq(y ~ x, tau, one, weights = w * 0.5^((n - period) / 8)),
  pooled = rq(y ~ x, tau, d, weights = w),
  effects = rq(y ~ 0 + x + unit, tau, d, weights = w * 0.5^((n - period) / 8))
)
rows <- lapply(names(fits), function(name) {
  data.frame(model = name, term = rownames(coef(fits[[name]])), unname(coef(fits[[name]])))
})
write.csv(do.call(rbind, rows), "weights.csv", row.names = FALSE, quote = FALSE)

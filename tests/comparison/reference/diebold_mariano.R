# Writes losses.csv and diebold_mariano.csv. Run it in this folder: Rscript diebold_mariano.R
suppressMessages({ library(sandwich); library(forecast) })
set.seed(1992)
n <- 120
noise <- function(h) as.numeric(stats::filter(rnorm(n + h - 1), rep(1, h), sides = 1))[h:(n + h - 1)]
losses <- round(data.frame(
  benchmark = abs(noise(4)),
  independent = abs(1.7 * noise(1)),
  overlapping = abs(0.9 * noise(4)),
  persistent = abs(as.numeric(arima.sim(list(ar = 0.9), n))),
  heavy = abs(rt(n, 2))
), 4)
losses$alternating <- round(losses$benchmark + rep(c(0.8, 0), n / 2) * runif(n) + 0.3 * (runif(n) - 1) + 1, 4)
write.csv(losses, "losses.csv", row.names = FALSE)

rows <- list()
for (model in names(losses)[-1]) for (h in c(1, 2, 4, 12)) for (size in c(40, n)) {
  own <- losses[[model]][1:size]
  other <- losses$benchmark[1:size]
  fit <- lm(I(own - other) ~ 1)
  t <- function(variance) unname(coef(fit) / sqrt(drop(variance)))
  lags <- max(floor(4 * (size / 100)^(2 / 9)), 2 * (h - 1))
  hln <- function(kind) dm.test(own, other, "less", h = h, power = 1, varestimator = kind)
  # dm.test warns when its variance is negative.
  test <- tryCatch(hln("acf"), warning = function(w) hln("bartlett"))
  rows[[length(rows) + 1]] <- data.frame(
    model, h, size,
    andrews = t(kernHAC(fit)),
    newey_west = t(NeweyWest(fit, lag = lags, prewhite = FALSE)),
    hln = unname(test$statistic), hln_pvalue = unname(test$p.value), hln_variance = test$varestimator
  )
}
write.csv(do.call(rbind, rows), "diebold_mariano.csv", row.names = FALSE)

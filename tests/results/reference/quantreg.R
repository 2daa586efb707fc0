# Makes quantreg.json from simulated data: Rscript quantreg.R (quantreg 5.94, sandwich 3.0).
suppressMessages({library(quantreg); library(sandwich)})
options(warn = -1)
set.seed(20)
tau <- c(0.05, 0.25, 0.5, 0.75, 0.95)
numbers <- function(x) paste0("[", paste(sprintf("%.12g", x), collapse = ","), "]")
object <- function(x) paste0("{", paste0('"', names(x), '":', x, collapse = ",\n"), "}")

case <- function(n) {
  d <- data.frame(x = round(rexp(n), 5), z = round(rnorm(n), 5))
  d$y <- round(1 - d$x + 0.3 * d$z + (1 + 0.4 * d$x) * rt(n, 5), 5)
  fit <- rq(y ~ x + z, tau, d)
  out <- c(lapply(d, numbers), coef = numbers(coef(fit)), loss = numbers(fit$rho))
  out$null_loss <- numbers(rq(y ~ 1, tau, d)$rho)
  for (se in c("iid", "nid", "ker")) {
    tables <- lapply(summary(fit, se = se), coef)
    out[[se]] <- numbers(sapply(tables, function(table) table[, 2]))
    out[[paste0(se, "_p")]] <- numbers(sapply(tables, function(table) table[, 4]))
  }
  for (se in c("nid", "ker")) {
    tests <- rbind(anova(fit, se = se, joint = FALSE)$table, anova(fit, se = se)$table)
    out[[paste0("anova_", se)]] <- numbers(t(tests[c("Tn", "ndf", "ddf", "pvalue")]))
  }
  long_run <- lrvar(as.matrix(d), prewhite = FALSE, adjust = FALSE, bw = 8, tol = 0)
  object(c(out, long_run = numbers(n^2 * long_run)))
}
writeLines(object(sapply(c("61" = 61, "97" = 97, "153" = 153, "343" = 343), case)), "quantreg.json")

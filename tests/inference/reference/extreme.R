# Makes extreme.json from simulated data: Rscript extreme.R (quantreg 5.94).
suppressMessages(library(quantreg))
options(warn = -1)
set.seed(11)
numbers <- function(x) paste0("[", paste(sprintf("%.12g", x), collapse = ","), "]")
object <- function(x) paste0("{", paste0('"', names(x), '":', x, collapse = ",\n"), "}")

n <- 141; size <- 61; count <- 25
d <- data.frame(x = round(rexp(n), 5), z = round(rnorm(n), 5))
d$y <- round(2 - d$x + 0.3 * d$z + (1 + 0.4 * d$x) * rt(n, 5), 5)
drawn <- sample(n, size * count, replace = TRUE)

# summary.rq takes the estimate from its matrix of refits down the columns, which mixes up the
# coefficients. Here each column loses its own, at the refits' level, as in the paper.
text <- deparse(summary.rq, width.cutoff = 500)
stopifnot(sum(grepl("(B0 - b0)", text, fixed = TRUE)) == 1)
mended <- eval(parse(text = sub("(B0 - b0)", "sweep(B0, 2, bt)", text, fixed = TRUE)))
environment(mended) <- list2env(list(sample = function(...) drawn), parent = asNamespace("quantreg"))

# For each coefficient: without its bias, then the ends of the 90% interval. In the upper tail
# summary.rq turns the signs of these twice, so they are turned once more.
case <- function(tau) numbers(sign(0.5 - tau) * t(coef(
  mended(rq(y ~ x + z, tau, d), se = "extreme", mofn = size, kex = 3 + 5, R = count))[, 2:4]))
writeLines(object(c(
  data = object(lapply(d, numbers)), drawn = numbers(drawn),
  "0.03" = case(0.03), "0.05" = case(0.05), "0.94" = case(0.94)
)), "extreme.json")

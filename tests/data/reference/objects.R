# Writes the R files that test_formats.py reads. Run it in this folder.
a <- c(1.5, NA, 3.5)
b <- c(10L, 20L, 30L)
days <- as.Date(c("1990-01-01", "1990-04-01", "1990-07-01"))
frame <- data.frame(date = days, a = a, b = b, region = factor(c("N", NA, "S")))
saveRDS(frame, "frame.rds")
saveRDS(ts(cbind(a, b), start = c(1990, 1), frequency = 4), "ts.rds", compress = "xz")

times <- data.frame(t = as.POSIXct(format(days), tz = "Asia/Tokyo"), a = a, b = b)
row_names <- data.frame(a = a, b = b, row.names = format(days))
matrix <- as.matrix(row_names)
# zoo and xts objects, built as those packages build them.
zoo <- structure(cbind(a, b), index = structure(1990 + 0:2 / 4, class = "yearqtr"), class = "zoo")
seconds <- structure(as.numeric(times$t), tzone = "Asia/Tokyo", tclass = c("POSIXct", "POSIXt"))
xts <- structure(cbind(a, b), index = seconds, class = c("xts", "zoo"))
nested <- list(inner = frame, vectors = list(date = days, a = a, b = b))
action <- function() stop("never run")
save(times, row_names, matrix, zoo, xts, nested, action, file = "objects.rda", compress = "bzip2")
saveRDS(data.frame(x = 1:2e9), "long.rds")

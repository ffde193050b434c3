# One path by glmnet, for learning.py. Its arguments: a folder of raw arrays, the family, the number
# of features, and "sparse" or "dense". Writes the coefficients there, and prints the CPU seconds.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
x <- matrix(numbers("features"), ncol = as.integer(arguments[3]))
if (arguments[4] == "sparse") x <- Matrix(x, sparse = TRUE)
y <- numbers("target")
weights <- numbers("weights")
fit_at <- function(lambda) {
  glmnet(x, y, arguments[2], lambda = lambda, standardize = FALSE, thresh = 1e-10, maxit = 1e7,
         type.gaussian = if (nrow(x) > ncol(x)) "covariance" else "naive")  # the faster of the two
}
invisible(fit_at(weights[1:2]))  # R loads code at the first call
time <- system.time(fit <- fit_at(weights))
writeBin(as.vector(as.matrix(rbind(fit$beta, fit$a0))), file.path(arguments[1], "coefficients"))
cat(time[["user.self"]] + time[["sys.self"]])

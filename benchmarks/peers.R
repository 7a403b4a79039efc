# Usage: Rscript peers.R PACKAGE FILE THREADS
# FILE has y, treated and covariates. Prints CPU seconds, elapsed seconds, and the LOOP variance
# from out-of-bag imputation.
args <- commandArgs(trailingOnly = TRUE)
package <- args[1]
threads <- as.integer(args[3])
suppressMessages(library(package, character.only = TRUE))
rows <- read.csv(args[2], stringsAsFactors = TRUE)
x <- rows[, -(1:2)]

impute <- function(arm) {
  own <- rows$treated == arm
  if (package == "ranger") {
    fit <- ranger(x = x[own, ], y = rows$y[own], num.trees = 500, mtry = ncol(x) %/% 3,
                  num.threads = threads, respect.unordered.factors = "order")
    predict(fit, x[!own, ], num.threads = threads)
    mean((fit$predictions - rows$y[own])^2)
  } else {
    fit <- suppressWarnings(randomForest(x[own, ], rows$y[own], ntree = 500))
    predict(fit, x[!own, ])
    mean((fit$predicted - rows$y[own])^2)
  }
}

# randomForest has no threads of its own, so each arm gets a process.
processes <- if (package == "ranger") 1 else threads
taken <- system.time(m <- unlist(parallel::mclapply(0:1, impute, mc.cores = processes)))
p <- mean(rows$treated)
cat(sum(taken[-3], na.rm = TRUE), taken[["elapsed"]],
    (p / (1 - p) * m[1] + (1 - p) / p * m[2] + 2 * sqrt(m[1] * m[2])) / nrow(rows))

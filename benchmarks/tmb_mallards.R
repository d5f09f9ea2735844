# Run by random_effects.py in the folder that holds the template. With FOLDER WALKS it prints the seconds and the nll.
suppressMessages(library(TMB))
given <- commandArgs(trailingOnly = TRUE)
invisible(capture.output(compile("tmb_mallards.cpp", flags = "-O2", framework = "TMBad")))
dyn.load(dynlib("tmb_mallards"))
releases <- read.csv(file.path(given[1], "releases.csv"))
returns <- read.csv(file.path(given[1], "returns.csv"))
walks <- as.integer(given[2])
years <- max(returns$year) - min(releases$year) + 1
returned <- matrix(0, nrow(releases), years)
returned[cbind(returns$release_year, returns$year) - min(releases$year) + 1] <- returns$returned

data <- list(released = releases$released, returned = returned, walks = walks)
parameters <- list(
  mean_S = 0, mean_f = -3, log_sd_S = -1.5, log_sd_f = -1.5, effect_S = numeric(years - 1), effect_f = numeric(years - walks)
)
once <- function() {
  used <- system.time({
    model <- MakeADFun(data, parameters, random = c("effect_S", "effect_f"), DLL = "tmb_mallards", silent = TRUE)
    best <- nlminb(model$par, model$fn, model$gr)
    sdreport(model)
  })
  c(sum(used[c("user.self", "sys.self")]), best$objective)
}
cat("\n", sprintf("%f", apply(replicate(5, once()), 1, median)), "\n")

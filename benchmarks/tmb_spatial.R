# Fits a Pacific tuna study with TMB. Run by tuna.py in the folder that holds the template.
# Without arguments it compiles. With FOLDER AREAS PERIODS FOLLOW MIXING REPORTING it prints one line of JSON.
suppressMessages(library(TMB))
given <- commandArgs(trailingOnly = TRUE)
if (!length(given)) {
  compile("tmb_spatial.cpp", flags = "-O2", framework = "TMBad")
  quit()
}
dyn.load(dynlib("tmb_spatial"))
table_of <- function(name) read.csv(file.path(given[1], paste0(name, ".csv")))
releases <- table_of("releases")
returns <- table_of("returns")
fisheries <- table_of("fisheries")
areas <- as.integer(given[2])
periods <- as.integer(given[3])
follow <- as.integer(given[4])
mixing <- as.integer(given[5])

first_year <- min(releases$year)
step_of <- function(year, period) (year - first_year) * periods + period - 1
start <- step_of(releases$year, releases$period)
step <- step_of(returns$year, returns$period)
steps <- 0:max(start, step)
followed <- pmin(follow, length(steps) - start)
is_mixed <- steps %in% unlist(Map(function(from, n) from + seq_len(n)[-seq_len(mixing)] - 1, start, followed))
years <- unique(steps[is_mixed] %/% periods)

release <- match(
  paste(step_of(returns$release_year, returns$release_period), returns$release_area), paste(start, releases$area)
)
row <- c(0, cumsum(followed))[release] + step - start[release]
returned <- integer(sum(followed) * nrow(fisheries))
returned[row * nrow(fisheries) + match(returns$fishery, fisheries$fishery)] <- returns$returned
stopifnot(sum(returned) == sum(returns$returned))
frequency <- table(returned[returned > 0])

data <- list(
  released = releases$released, release_area = releases$area - 1, release_step = start, followed = followed,
  fishery_area = fisheries$area - 1, step_year = ifelse(is_mixed, match(steps %/% periods, years) - 1, -1),
  step_period = steps %% periods, returned = returned, counts = as.numeric(names(frequency)),
  frequency = as.vector(frequency), areas = areas, mixing = mixing, reporting = as.numeric(given[6])
)
parameters <- list(
  F_fishery = rep(-4, nrow(fisheries)), F_year = numeric(length(years)), F_period = numeric(periods),
  new_fishery = numeric(nrow(fisheries)), new_release = rep(-4, sum(pmin(followed, mixing))),
  log_odds = rep(-3, areas * (areas - 1)), log_M = 0, log_size = 0
)
# Each baseline is a level with many returns, so that it cannot fall without end and take the others with it.
without <- function(n, baseline) factor(replace(seq_len(n), baseline, NA))
commonest <- function(levels, of) which.max(tabulate(match(of, levels)))
is_new <- step - start[release] < mixing
map <- list(
  F_year = without(length(years), commonest(years, step[!is_new] %/% periods)),
  F_period = without(periods, 1),
  new_fishery = without(nrow(fisheries), commonest(fisheries$fishery, returns$fishery[is_new]))
)

seconds <- function(job) sum(system.time(job, gcFirst = FALSE)[c("user.self", "sys.self")])
taping <- seconds(model <- MakeADFun(data, parameters, map, DLL = "tmb_spatial", silent = TRUE))
# The fastest of the ways tried. Bounds slow nlminb down, and Newton's steps cost more than they save. Without bounds it
# may report singular convergence, since effects without returns fall without end. The exact Hessian beats differences.
search <- seconds(best <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 5000, eval.max = 10000)))
errors <- seconds(report <- suppressWarnings(sdreport(model, best$par, hessian.fixed = model$he(best$par))))
cat(sprintf(
  '{"taping": %f, "nlminb": %f, "sdreport": %f, "nll": %f, "M": %f, "parameters": %d, "status": "%s"}\n',
  taping, search, errors, best$objective, report$value[["M"]], length(best$par), best$message
))

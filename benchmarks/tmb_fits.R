# Fits each column of data.csv with TMB and nlminb, compiled and taped once. Run by speed.py in a temporary folder, with
# the template's name as its argument.
suppressMessages(library(TMB))
template <- commandArgs(trailingOnly = TRUE)
if (!file.exists(dynlib(template))) invisible(compile(paste0(template, ".cpp"), flags = "-O2"))
dyn.load(dynlib(template))

data <- as.matrix(read.csv("data.csv", header = FALSE))
unknowns <- read.csv("unknowns.csv")
x <- unknowns$start
two_fishery <- function() MakeADFun(
  list(y = data[, 1], coverage = 0.1, cv = c(0.2, 0.75 * 0.05^sqrt(0.1)), se = 0.1),
  list(log_F = matrix(x[1:10], 5), log_F_new = matrix(x[11:16], 3), M_ends = x[17:18],
       reporting = matrix(x[19:28], 5), log_abundance = x[29]),
  DLL = template, silent = TRUE
)
two_areas <- function(closed_form) MakeADFun(
  list(y = data[, 1], release_years = 3, years = 5, closed_form = closed_form, reporting = 0.7),
  list(log_F = x[1:2], M = x[3], log_leaving = x[4:5]),
  DLL = template, silent = TRUE
)
models <- if (template == "tmb_model") list(template = two_fishery()) else list(expm = two_areas(0), `closed form` = two_areas(1))

fit_all <- function(model, method, hessian) {
  used <- system.time(nll <- apply(data, 2, function(y) {
    model$env$data$y <- y
    suppressWarnings(nlminb(x, model$fn, model$gr, hessian, lower = unknowns$lower, upper = unknowns$upper,
                            control = list(iter.max = 1000, eval.max = 2000))$objective)
  }))
  data.frame(method, seconds = sum(used[c("user.self", "sys.self")]), nll)
}
both_ways <- function(model, name) {
  rbind(fit_all(model, paste(name, "and gradient"), NULL), fit_all(model, paste(name, "and Hessian"), model$he))
}
write.csv(do.call(rbind, Map(both_ways, models, names(models))), "fits.csv", row.names = FALSE)

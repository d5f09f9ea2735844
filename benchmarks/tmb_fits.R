# Fits each column of data.csv with TMB and nlminb, compiled and taped once. Run by speed.py in a temporary folder.
suppressMessages(library(TMB))
if (!file.exists(dynlib("tmb_model"))) invisible(compile("tmb_model.cpp", flags = "-O2"))
dyn.load(dynlib("tmb_model"))

data <- as.matrix(read.csv("data.csv", header = FALSE))
unknowns <- read.csv("unknowns.csv")
x <- unknowns$start
model <- MakeADFun(
  list(y = data[, 1], coverage = 0.1, cv = c(0.2, 0.75 * 0.05^sqrt(0.1)), se = 0.1),
  list(log_F = matrix(x[1:10], 5), log_F_new = matrix(x[11:16], 3), M_ends = x[17:18],
       reporting = matrix(x[19:28], 5), log_abundance = x[29]),
  DLL = "tmb_model", silent = TRUE
)

fit_all <- function(method, hessian) {
  seconds <- system.time(nll <- apply(data, 2, function(y) {
    model$env$data$y <- y
    suppressWarnings(nlminb(x, model$fn, model$gr, hessian, lower = unknowns$lower, upper = unknowns$upper,
                            control = list(iter.max = 1000, eval.max = 2000))$objective)
  }))[["elapsed"]]
  data.frame(method, seconds, nll)
}
write.csv(rbind(fit_all("gradient", NULL), fit_all("Hessian", model$he)), "fits.csv", row.names = FALSE)

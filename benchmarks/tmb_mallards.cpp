// Brownie's model with random survival, and recovery rates that are random or a random walk. See random_effects.py.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(released);
  DATA_MATRIX(returned);
  DATA_INTEGER(walks);
  PARAMETER(mean_S);
  PARAMETER(mean_f);
  PARAMETER(log_sd_S);
  PARAMETER(log_sd_f);
  PARAMETER_VECTOR(effect_S);
  PARAMETER_VECTOR(effect_f);  // a walk has one fewer: its steps

  int years = returned.cols();
  Type sd_S = exp(log_sd_S), sd_f = exp(log_sd_f), so_far = 0;
  Type nll = -dnorm(effect_S, Type(0), sd_S, true).sum() - dnorm(effect_f, Type(0), sd_f, true).sum();
  vector<Type> S = invlogit(vector<Type>(mean_S + effect_S)), f(years);
  for (int year = 0; year < years; year++) {
    if (walks && year) so_far += effect_f(year - 1);
    f(year) = invlogit(mean_f + (walks ? so_far : effect_f(year)));
  }
  for (int release = 0; release < released.size(); release++) {
    Type alive = 1, never = 1, left = released(release);
    for (int year = release; year < years; year++) {
      nll -= returned(release, year) * log(alive * f(year));
      never -= alive * f(year);
      left -= returned(release, year);
      if (year < years - 1) alive *= S(year);
    }
    nll -= left * log(never);
  }
  ADREPORT(S);
  ADREPORT(f);
  ADREPORT(sd_S);
  ADREPORT(sd_f);
  return nll;
}

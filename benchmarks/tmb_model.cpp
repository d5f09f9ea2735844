// Table 3 of Eveson, Polacheck and Laslett (2004) for TMB: one cohort, ages 1-5, two fisheries, 29 parameters.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  // Three releases × (surface, unobserved longline, observed longline) × five ages; then never returned;
  // surface catch; observed longline catch; estimates of surface reporting. Swapped without taping again.
  DATA_VECTOR(y);
  DATA_UPDATE(y);
  DATA_SCALAR(coverage);
  DATA_VECTOR(cv);
  DATA_SCALAR(se);
  PARAMETER_MATRIX(log_F);      // age × (surface, longline)
  PARAMETER_MATRIX(log_F_new);
  PARAMETER_VECTOR(M_ends);
  PARAMETER_MATRIX(reporting);
  PARAMETER(log_abundance);

  matrix<Type> u(5, 2), u_new(3, 2);
  vector<Type> S(5), S_new(3);
  for (int age = 0; age < 5; age++) {
    Type M = M_ends(0) + (M_ends(1) - M_ends(0)) * Type(age / 4.0);
    Type surface = exp(log_F(age, 0)), longline = exp(log_F(age, 1)), Z = surface + longline + M;
    S(age) = exp(-Z);
    Type exposure = (1 - S(age)) / Z;
    u(age, 0) = surface * exposure;
    u(age, 1) = longline * exposure;
    if (age < 3) {
      surface = exp(log_F_new(age, 0)), longline = exp(log_F_new(age, 1)), Z = surface + longline + M;
      S_new(age) = exp(-Z);
      exposure = (1 - S_new(age)) / Z;
      u_new(age, 0) = surface * exposure;
      u_new(age, 1) = longline * exposure;
    }
  }

  Type nll = 0;
  for (int release = 0; release < 3; release++) {
    Type alive = 1, never = 1;
    for (int age = release; age < 5; age++) {
      matrix<Type>& rate = age == release ? u_new : u;
      Type surface = alive * rate(age, 0), longline = alive * rate(age, 1);
      Type p[3] = {surface * reporting(age, 0), longline * (1 - coverage) * reporting(age, 1), longline * coverage};
      for (int kind = 0; kind < 3; kind++) {
        nll -= y(15 * release + 5 * kind + age) * log(p[kind]);
        never -= p[kind];
      }
      alive *= age == release ? S_new(age) : S(age);
    }
    nll -= y(45 + release) * log(never);
  }

  Type numbers = exp(log_abundance);
  for (int age = 0; age < 5; age++) {
    Type surface = numbers * u(age, 0), observed = numbers * u(age, 1) * coverage;
    nll -= dnorm(y(48 + age), surface, cv(0) * surface, true) + dnorm(y(53 + age), observed, cv(1) * observed, true);
    numbers *= S(age);
    Type mean = reporting(age, 0), size = mean * (1 - mean) / (se * se) - 1;
    nll -= dbeta(y(58 + age), mean * size, (1 - mean) * size, true);
  }
  return nll;
}

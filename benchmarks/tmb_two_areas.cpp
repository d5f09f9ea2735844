// The example design-two-areas for TMB: F by area, one M, and movement all the time at two yearly rates.
// All releases share one matrix exponential: TMB's own, which serves any number of areas, or a closed form for two.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);  // for each release year and area: its returns by year and area, and then the fish never returned
  DATA_UPDATE(y);
  DATA_INTEGER(release_years);
  DATA_INTEGER(years);
  DATA_INTEGER(closed_form);
  DATA_SCALAR(reporting);
  PARAMETER_VECTOR(log_F);
  PARAMETER(M);
  PARAMETER_VECTOR(log_leaving);

  vector<Type> F = exp(log_F), leaving = exp(log_leaving);
  matrix<Type> A(2, 2), I(2, 2), E, W;
  A << -F(0) - M - leaving(0), leaving(0), leaving(1), -F(1) - M - leaving(1);
  I.setIdentity();
  if (closed_form) {
    Type centre = (A(0, 0) + A(1, 1)) / 2, half = (A(0, 0) - A(1, 1)) / 2, q = sqrt(half * half + A(0, 1) * A(1, 0));
    E = exp(centre) * (cosh(q) * I + sinh(q) / q * (A - centre * I));
  } else {
    E = expm(A);
  }
  matrix<Type> adjugate(2, 2);
  adjugate << A(1, 1), -A(0, 1), -A(1, 0), A(0, 0);
  W = adjugate * (E - I) / (A(0, 0) * A(1, 1) - A(0, 1) * A(1, 0));

  // By years at liberty: the logarithm of each return's probability, and the probability of any return so far.
  std::vector<matrix<Type> > log_p(years, matrix<Type>(2, 2));
  matrix<Type> returned(years, 2), exposed = W;
  for (int t = 0; t < years; t++, exposed = E * exposed)
    for (int from = 0; from < 2; from++) {
      returned(t, from) = t ? returned(t - 1, from) : Type(0);
      for (int to = 0; to < 2; to++) {
        Type p = exposed(from, to) * F(to) * reporting;
        log_p[t](from, to) = log(p);
        returned(t, from) += p;
      }
    }

  Type nll = 0;
  for (int release = 0, cell = 0; release < release_years; release++)
    for (int from = 0; from < 2; from++) {
      for (int t = 0; t < years - release; t++)
        for (int to = 0; to < 2; to++) nll -= y(cell++) * log_p[t](from, to);
      nll -= y(cell++) * log(1 - returned(years - release - 1, from));
    }
  return nll;
}

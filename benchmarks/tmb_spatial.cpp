// Tag returns by release, quarter and fishery for TMB: F = fishery + year + period, F_new = fishery + release:elapsed,
// a constant M, movement at the start of each step, and negative binomial counts.
// Whatever releases share is taped once, and the cells of one release and step share a logarithm.
#include <TMB.hpp>

// What one step does to the fish of each area, when the yearly F of a fishery is level · q.
template <class Type>
struct Step {
  vector<Type> survival, exposure;  // a fishery returns numbers · exposure · q tags
  Step() {}
  Step(Type level, const vector<Type>& q_of_area, Type M, Type years) {
    vector<Type> Z = level * q_of_area + M;
    survival = exp(-years * Z);
    exposure = level * (Type(1) - survival) / Z;
  }
};

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(released);
  DATA_IVECTOR(release_area);
  DATA_IVECTOR(release_step);
  DATA_IVECTOR(followed);  // steps
  DATA_IVECTOR(fishery_area);
  DATA_IVECTOR(step_year);  // -1 where no mixed fish are at liberty
  DATA_IVECTOR(step_period);
  DATA_IVECTOR(returned);  // by release, then step, then fishery
  DATA_VECTOR(counts);     // the distinct returns above 0, and how often each occurs
  DATA_VECTOR(frequency);
  DATA_INTEGER(areas);
  DATA_INTEGER(mixing);
  DATA_SCALAR(reporting);
  PARAMETER_VECTOR(F_fishery);
  PARAMETER_VECTOR(F_year);
  PARAMETER_VECTOR(F_period);
  PARAMETER_VECTOR(new_fishery);
  PARAMETER_VECTOR(new_release);  // by release, then step
  PARAMETER_VECTOR(log_odds);     // of each move against staying
  PARAMETER(log_M);
  PARAMETER(log_size);

  Type M = exp(log_M), size = exp(log_size), years = Type(1.0 / F_period.size());
  matrix<Type> move(areas, areas);
  for (int from = 0, route = 0; from < areas; from++) {
    for (int to = 0; to < areas; to++) move(from, to) = to == from ? Type(1) : exp(log_odds(route++));
    move.row(from) *= 1 / move.row(from).sum();
  }

  int fisheries = fishery_area.size();
  vector<Type> q = exp(F_fishery), q_new = exp(new_fishery), q_of_area(areas), q_new_of_area(areas);
  q_of_area.setZero();
  q_new_of_area.setZero();
  for (int k = 0; k < fisheries; k++) {
    q_of_area(fishery_area(k)) += q(k);
    q_new_of_area(fishery_area(k)) += q_new(k);
  }
  std::vector<Step<Type> > mixed(step_year.size());
  for (int t = 0; t < step_year.size(); t++)
    if (step_year(t) >= 0) mixed[t] = Step<Type>(exp(F_year(step_year(t)) + F_period(step_period(t))), q_of_area, M, years);

  // With r = expected / size, a cell adds (size + y) · log(1 + r) − y · log r, and terms in y and size alone.
  vector<Type> seen = q * (reporting / size), seen_new = q_new * (reporting / size);
  Type nll = 0, all_cells = 0;
  for (int release = 0, cell = 0, early = 0; release < released.size(); release++) {
    vector<Type> numbers = released(release) * move.row(release_area(release)).transpose().array();
    for (int elapsed = 0; elapsed < followed(release); elapsed++) {
      bool is_new = elapsed < mixing;
      Step<Type> step = is_new ? Step<Type>(exp(new_release(early++)), q_new_of_area, M, years)
                               : mixed[release_step(release) + elapsed];
      vector<Type> exposed = numbers * step.exposure;
      Type product = 1;
      for (int k = 0; k < fisheries; k++) {
        Type r = exposed(fishery_area(k)) * (is_new ? seen_new(k) : seen(k)), more = 1 + r;
        product *= more;
        if (int y = returned(cell++)) nll += Type(y) * log(more / r);
      }
      all_cells += log(product);
      if (elapsed + 1 < followed(release)) numbers = (move.transpose() * (numbers * step.survival).matrix()).array();
    }
  }
  nll += size * all_cells + frequency.sum() * lgamma(size);
  for (int i = 0; i < counts.size(); i++) nll += frequency(i) * (lgamma(counts(i) + 1) - lgamma(counts(i) + size));

  ADREPORT(M);
  ADREPORT(size);
  ADREPORT(move);
  return nll;
}

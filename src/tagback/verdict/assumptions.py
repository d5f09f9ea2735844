"""Notes on power and sensitivity: faults that the data are too few to reveal, and errors in the fixed values."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.inference.diagnostics.goodness import FEWEST_DF
from tagback.inference.diagnostics.sensitivity import Departure, Refit, refits
from tagback.inference.fit import Fit
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.intervals import Intervals
from tagback.model.equations.non_mixing import NON_MIXING, assumes_mixing
from tagback.model.model import Model
from tagback.verdict.finding import Finding, in_a_series, rounded
from tagback.verdict.settings import allow_for_overdispersion, longer_mixing

KEY_ESTIMATES = {"rates": ("F", "M", "exploitation", "abundance", "staying"), "brownie": ("S", "f", "exploitation")}
RELATIVE_CHANGE = -0.1  # what is tried for a fixed value
INSTEAD_OF_ZERO = {"shedding": 0.05, "hooking_mortality": 0.05}  # what is tried for one that is fixed at 0
# Their defaults are seldom true, so they are tried like values that the user fixed.
DOUBTFUL_DEFAULTS = ("tag_survival", "retention", "tag_removal", *INSTEAD_OF_ZERO)
# Non-mixing is tried as these relative changes in the fishing of newly tagged fish: down, then up, the largest first.
NON_MIXING_SIZES = ((-0.6, -0.5, -0.4, -0.3, -0.2), (1.0, 0.75, 0.5, 0.25))
CRITICAL_NLL_RISE = 1.92  # of a likelihood-ratio test at 5%: half the 95% point of χ² on 1 df
DISPERSION_THAT_MATTERS = 1.5
NO_CHANGE = "no key estimate would move by 1%"


def about_assumptions(intervals: Intervals) -> Iterator[Finding]:
    fit, model = intervals.fit, intervals.fit.model
    if not fit.converged or not _key_estimate_weights(fit):
        return
    of_fixed_values = list(_departures_of_fixed_values(model))
    # Power matters only where a test could be made and was passed.
    passed_tests = fit.diagnosis.goodness.df["returns"] >= FEWEST_DF and not fit.diagnosis.patterns
    of_mixing = []
    if passed_tests and any(map(assumes_mixing, model.parameters.values())):
        of_mixing = [Departure(NON_MIXING, size) for size in chain(*NON_MIXING_SIZES, [0])]
    with fit.estimator.budget.rationed():
        # If the compute budget does not allow for both, the fixed values are tried alone.
        refitted = refits(fit, [*of_fixed_values, *of_mixing]) or refits(fit, of_fixed_values)
    if passed_tests:
        hidden_faults = [*_hidden_non_mixing(intervals, refitted), *_hidden_overdispersion(intervals)]
        if hidden_faults:
            messages = " ".join(message for message, _ in hidden_faults)
            steps = " ".join(step for _, step in hidden_faults)
            yield Finding("power", "note", f"The data are too few to rule out every fault. {messages}", steps)
    if of_fixed_values:
        yield _sensitivity(fit, of_fixed_values, refitted)


def _departures_of_fixed_values(model: Model) -> Iterator[Departure]:
    """A change to try for each parameter that is taken as known."""
    for name, parameter in model.parameters.items():
        fixed = parameter.fixed[~parameter.free]
        is_in_question = name in model.settings.given or name in DOUBTFUL_DEFAULTS
        if parameter is not model.tag_returns.dispersion_parameter and len(fixed) and is_in_question:
            if fixed.any():
                yield Departure(name, RELATIVE_CHANGE)
            elif name in INSTEAD_OF_ZERO and not parameter.free.any():
                yield Departure(name, INSTEAD_OF_ZERO[name])


def _sensitivity(fit: Fit, departures: list[Departure], refitted: Mapping[Departure, Refit]) -> Finding:
    """How the key estimates depend on each fixed value.

    Values that act alike, as reporting and tag_survival often do, share a sentence.
    """
    names_by_effect: dict[tuple[float, str], list[str]] = {}
    untried = []
    for departure in departures:
        name = departure.assumption
        if departure not in refitted:
            untried.append(name)
            continue
        if fit.model.parameters[name].free.any():
            name += " (where it is fixed)"
        effect = _describe_effect(fit, refitted[departure].value)
        names_by_effect.setdefault((departure.size, effect), []).append(name)
    sentences = ["The intervals do not allow for errors in the values taken as known."]
    for (size, effect), names in names_by_effect.items():
        change = f"{-size:.0%} lower" if size < 0 else f"{size:g} and not 0"
        sentences.append(f"If {in_a_series(names, 'or')} were {change}, {effect}.")
    if untried:
        sentences.append(f"The effect of {in_a_series(untried)} was not worked out: refit with other values to see it.")
    step = "Where such a value comes with a standard error, give it as { estimate = ..., se = ... }."
    return Finding("sensitivity", "note", " ".join(sentences), step)


def _hidden_non_mixing(intervals: Intervals, refitted: Mapping[Departure, Refit]) -> Iterator[tuple[str, str]]:
    """A message and a next step on the most non-mixing, each way, that a likelihood-ratio test does not reject."""
    fit = intervals.fit
    by_size = {departure.size: refit for departure, refit in refitted.items() if departure.assumption == NON_MIXING}
    nll_limit = min((refit.nll for refit in by_size.values()), default=0) + CRITICAL_NLL_RISE * intervals.c_hat
    rates, effects = [], []
    for sizes in NON_MIXING_SIZES:
        largest = next((size for size in sizes if size in by_size and by_size[size].nll < nll_limit), None)
        if largest is None:
            continue
        effect = _describe_effect(fit, by_size[largest].value)
        if effect != NO_CHANGE:
            rates.append(f"{abs(largest):.0%} {'lower' if largest < 0 else 'higher'}")
            effects.append(effect)
    if not rates:
        return
    unit = fit.model.data.span.calendar.unit
    when = f"first {unit} after mixing" if fit.model.settings.mixing else f"{unit} of tagging"
    message = f"In their {when}, fish could be caught at a rate {rates[0]} than the rest; then {effects[0]}."
    if len(rates) > 1:
        message += f" Or the rate could be {rates[1]}; then {effects[1]}."
    yield message, f"If slow mixing is plausible, compare a model with {longer_mixing(fit.model)}."


def _hidden_overdispersion(intervals: Intervals) -> Iterator[tuple[str, str]]:
    """A message and a next step on the overdispersion that is still possible: the upper 95% confidence limit of ĉ.

    An estimated dispersion needs none, since it has its own interval.
    """
    fit = intervals.fit
    pearson, df = fit.diagnosis.goodness.loc["returns", ["pearson", "df"]].to_numpy(float)
    limit = pearson / special.chdtri(df, 0.95) / intervals.c_hat
    if (
        limit >= DISPERSION_THAT_MATTERS
        and not fit.model.tag_returns.dispersion_parameter.free.any()
        and not fit.diagnosis.overdispersion
    ):
        times, wider = (f"{limit:.1f}", f"{limit**0.5:.1f}") if limit < 10 else ("10 or more", "3 or more")
        message = f"The returns could vary {times} times as much as the model allows"
        step = f"If fish move in schools, see what changes with {allow_for_overdispersion(fit.model)}."
        yield f"{message}; then the intervals should be {wider} times as wide.", step


def _key_estimate_weights(fit: Fit) -> dict[str, Floats]:
    """For each key quantity, weights on the reported rows that give the mean of its estimated values."""
    quantities = fit.model.reported.quantities
    names = [quantity.name for quantity in quantities]
    part_of_row = np.repeat(np.arange(len(quantities)), [len(quantity) for quantity in quantities])
    is_estimated = np.isin(fit.status, [Status.ok, Status.at_bound])
    weights = {}
    for name in KEY_ESTIMATES[fit.model.settings.type]:
        if name == "F" and "F_yearly" in names:
            name = "F_yearly"
        if name not in names:
            continue
        rows = is_estimated & (part_of_row == names.index(name))  # of several parts so named, the first is the total
        if rows.any():
            weights[f"mean {name}" if rows.sum() > 1 else name] = rows / rows.sum()
    return weights


def _describe_effect(fit: Fit, refitted_values: Floats) -> str:
    """How a refit changes the key estimates, such as 'mean F would go from 0.30 to 0.34 and M from 0.20 to 0.16'."""
    changes: list[str] = []
    for name, weights in _key_estimate_weights(fit).items():
        rows = weights > 0  # the others may be NaN
        before = float(weights[rows] @ fit.value[rows])
        after = float(weights[rows] @ refitted_values[rows])
        if abs(after - before) > 0.01 * abs(before) + 1e-5:
            subject = name if changes else f"{name} would go"
            changes.append(f"{subject} from {rounded(before)} to {rounded(after)}")
    return in_a_series(changes) or NO_CHANGE

"""Starting values, and the scale on which a search moves each unknown."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Mask, dot, with_entries
from tagback.model.model import Model
from tagback.model.parameters.links import from_link, to_link
from tagback.model.parameters.parameter import Parameter
from tagback.solve.levenberg_marquardt import LEAST_CURVATURE
from tagback.solve.transform import ParameterTransform

FISHING = ("f", "F", "F_new", "F_catch_release")
HIGHEST_START = {"f": 0.4, "F": 1.0, "F_new": 1.0, "F_catch_release": 1.0}
LONG_STUDY = 40  # years
SCORING_DAMPING = 0.01


def typical_value(model: Model, parameter: Parameter, long_study: float = LONG_STUDY) -> float:
    """A value small enough that some fish outlive the study, however long it is and however many fisheries it has."""
    value = parameter.quantity.typical
    if parameter.name in FISHING:
        value /= max(_rates_on_one_fish(model, parameter.name) / 2, 1)
    if parameter.name == "movement":
        value /= len(model.data.areas.names) - 1
    if parameter.quantity.runaway_above < np.inf:  # a yearly rate
        years = model.layout.tagged.elapsed.max() / model.data.span.calendar.per_year
        value /= max(years / long_study, 1)
    return value


def unknowns_for(model: Model, value_of: Callable[[Parameter], float | Floats]) -> Floats:
    """The unknowns that give each parameter about these values, inside its bounds."""
    x = np.empty(model.size)
    for parameter in model.parameters.values():
        coefficients = parameter.coefficients
        values = np.zeros(len(coefficients.anchors)) + value_of(parameter)
        x[coefficients.unknowns] = to_link(coefficients.link, _inside_bounds(parameter, values))
    for term in model.parameters.term_unknowns:
        x[term.unknowns] = term.start
    return x


def starting_values(model: Model, observed: Floats, mortality: float = 1.0) -> Floats:
    """Typical values, scaled until the expected counts are about the observed ones. `mortality` gives other starts."""

    def typical(parameter: Parameter) -> float:
        value = typical_value(model, parameter)
        return float({"M": value * mortality, "S": value**mortality}.get(parameter.name, value))

    def cells_that_start(what: str) -> Mask:
        return np.concatenate([(component.starts == what) & ~component.is_remainder for component in model.components])

    x = unknowns_for(model, typical)
    of_any, of_fishing, of_abundance = map(cells_that_start, ("any", "fishing", "abundance"))
    if of_any.any():
        x = _rescale(model, x, observed, model.parameters, of_any)
    for _ in range(1 if model.moments.chain_rule.is_large else 2):  # there a second round costs more than it saves
        x = _rescale(model, x, observed, FISHING, of_fishing)
    if of_abundance.any():
        for _ in range(2):
            x = _rescale(model, x, observed, ["abundance"], of_abundance)
            x = _rescale(model, x, observed, FISHING, of_fishing | of_abundance)
    if "f" in model.parameters:  # Brownie's probabilities can add up to more than 1
        for _ in range(12):
            if np.isfinite(model.nll(x[:, None], observed)).all():
                break
            x = _multiply(model.parameters["f"], x, np.full(model.size, 0.5))
    return x


@np.errstate(all="ignore")
def after_scoring(model: Model, transform: ParameterTransform, x: Floats, data: Floats) -> Floats:
    """For each data set drawn near x, a short step of Fisher's scoring from there.

    That is linear in the data, so it costs next to nothing, and it gains about as much as a round of the search.
    """
    mean, dispersion, jacobian = model.linearise(x)
    weighted = sparse.csr_array(jacobian.T @ model.precision(mean, dispersion))
    information = (weighted @ jacobian).toarray()
    scores = dot(weighted, data - mean[:, None])
    x, diagonal = x[:, None], np.diag(information)[:, None]
    unit = transform.unit_of_step(x, diagonal)
    damped = information + np.diagflat(SCORING_DAMPING * (diagonal + LEAST_CURVATURE / unit**2))
    step = np.nan_to_num(np.linalg.inv(damped * unit * unit.T) @ (scores * unit))
    down, up = transform.step_limits(x, unit)
    return transform.move(x, unit, np.clip(step, down / 2, up / 2))


def transform_around(model: Model, x: Floats) -> ParameterTransform:
    """The scales for a search that stays near this point."""
    offset = np.ones(model.size)
    on_log_scale = np.zeros(model.size, bool)
    for parameter in model.parameters.values():
        own, quantity = parameter.coefficients.unknowns, parameter.quantity
        if parameter.coefficients.link != "identity":
            continue
        on_log_scale[own] = not quantity.on_natural_scale
        offset[own] = (
            quantity.typical
            if quantity.on_natural_scale
            else 0.05 * np.where(x[own] > 0, x[own], 0.1 * quantity.typical)
        )
    for term in model.parameters.term_unknowns:
        offset[term.unknowns] = term.unit
        on_log_scale[term.unknowns] = term.role == "scale"
    bounds = model.bounds
    return ParameterTransform(bounds.lower[:, None], bounds.upper[:, None], offset[:, None], on_log_scale[:, None])


def _rates_on_one_fish(model: Model, name: str) -> int:
    """How many values of this rate of fishing act on a fish at once."""
    if name == "f":
        return len(model.layout.cells.kinds)
    if model.data.shares is not None and name != "F_catch_release":
        return 1
    return max(Counter(area for _, area in model.data.areas.fished).values())


def _rescale(model: Model, x: Floats, observed: Floats, names: Iterable[str], cells: Mask) -> Floats:
    """One round of iterative proportional fitting: each value times observed/expected over the cells that it raises."""
    mean, dispersion, jacobian = model.linearise(x)
    weight = cells * model.precision(mean, dispersion).diagonal()  # times mean², it is the count that is as precise
    raises = with_entries(jacobian, jacobian.data.clip(0))
    seen, expected = np.asarray(raises.T @ (weight * [np.maximum(observed, 0), mean]).T).T
    for parameter in (model.parameters[name] for name in names if name in model.parameters):
        coefficients = parameter.coefficients
        own, has_no_link = coefficients.unknowns, coefficients.link == "identity"
        if has_no_link and not len(coefficients.constraints) and len(coefficients.anchors) == len(coefficients.values):
            ratio = (seen * x + 0.5) / (expected * x + 0.5)
        else:  # effects that are shared among cells move together
            unit = x[own] if has_no_link else np.ones(len(coefficients.anchors))
            ratio = np.full(model.size, (seen[own] @ unit + 0.5) / (expected[own] @ unit + 0.5))
        x = _multiply(parameter, x, ratio)
    return x


def _multiply(parameter: Parameter, x: Floats, ratio: Floats) -> Floats:
    own, link = parameter.coefficients.unknowns, parameter.coefficients.link
    values = np.minimum(from_link(link, x[own]) * ratio[own], HIGHEST_START.get(parameter.name, np.inf))
    x = x.copy()
    x[own] = to_link(link, _inside_bounds(parameter, values))
    return x


def _inside_bounds(parameter: Parameter, values: Floats) -> Floats:
    coefficients = parameter.coefficients
    low, high = from_link(coefficients.link, coefficients.lower), from_link(coefficients.link, coefficients.upper)
    margin = 0.05 * np.minimum(high - low, np.maximum(np.abs(values), np.where(np.isfinite(low), np.abs(low), 0)))
    return np.clip(values, np.where(low == 0, 0, low + margin), high - margin)

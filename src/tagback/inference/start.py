"""Starting values, and the space in which the search moves."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Mask, dot, with_entries
from tagback.model.coefficients import from_link, to_link
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.model.terms.early import NAME as EARLY
from tagback.solve.space import Space
from tagback.solve.step import FLAT_DAMPING

FISHING = ("f", "F", "F_new", "F_catch_release")
LONG_STUDY = 40  # years
SCORING_DAMPING = 0.01
CEILINGS = {"f": 0.4, "F": 1.0, "F_new": 1.0, "F_catch_release": 1.0}


def typical_value(model: Model, parameter: Parameter, long_study: float = LONG_STUDY) -> float:
    """Small enough that some fish outlive the study, however long it is and however many fisheries share them."""
    name, value = parameter.name, parameter.quantity.typical
    if name in FISHING:
        shared = model.data.shares is not None and name != "F_catch_release"
        crowd = max(Counter(area for _, area in model.data.areas.fished).values())
        takers = len(model.layout.cells.kinds) if name == "f" else 1 if shared else crowd
        value /= max(takers / 2, 1)
    if name == "movement":
        value /= len(model.data.areas.names) - 1
    if parameter.quantity.endless < np.inf:  # a yearly rate
        value /= max(model.layout.tagged.elapsed.max() / model.data.span.calendar.per_year / long_study, 1)
    return value


def point(model: Model, value_of: Callable[[Parameter], float | Floats]) -> Floats:
    """The unknowns that give each parameter about these values, inside its bounds."""
    x = np.empty(model.size)
    for parameter in model.parameters.values():
        it = parameter.coefficients
        x[it.unknowns] = to_link(it.link, _inside(parameter, np.zeros(len(it.lower)) + value_of(parameter)))
    for extra in model.parameters.extras:
        x[extra.unknowns] = extra.start
    return x


def starting_values(model: Model, observed: Floats, mortality: float = 1.0) -> Floats:
    """Typical values, scaled until the expected counts are about the observed ones. `mortality` gives other starts."""

    def typical(parameter: Parameter) -> float:
        value = typical_value(model, parameter)
        return float({"M": value * mortality, "S": value**mortality}.get(parameter.name, value))

    x = point(model, typical)
    kind = model.cells.data.to_numpy()
    returns, catch = kind == "returns", kind == "catch"
    outside = ~returns & ~catch & (kind != "never_returned") & (kind != EARLY)
    if outside.any():
        x = _rescale(model, x, observed, tuple(model.parameters), outside)
    for _ in range(1 if model.moments.is_large else 2):  # there a second round costs more than it saves
        x = _rescale(model, x, observed, FISHING, returns)
    for _ in range(2 if catch.any() else 0):
        x = _rescale(model, x, observed, ("abundance",), catch)
        x = _rescale(model, x, observed, FISHING, returns | catch)
    for _ in range(12 if "f" in model.parameters else 0):  # Brownie's probabilities can add up to more than 1
        if not np.isfinite(model.objective.values(x, observed)[0]):
            x = _multiply(model.parameters["f"], x, np.full(model.size, 0.5))
    return x


@np.errstate(all="ignore")
def after_scoring(model: Model, space: Space, x: Floats, data: Floats) -> Floats:
    """For each data set drawn near x, a short step of Fisher's scoring from there.

    That is linear in the data, so it costs next to nothing, and it gains about as much as a round of the search.
    """
    mean, spread, jacobian = model.linearise(x)
    weighted = sparse.csr_array(jacobian.T @ model.precision(mean, spread))
    information, scores, at = (weighted @ jacobian).toarray(), dot(weighted, data - mean[:, None]), x[:, None]
    own = np.diag(information)[:, None]
    unit = space.unit_of_step(at, own)
    damped = information + np.diagflat(SCORING_DAMPING * (own + FLAT_DAMPING / unit**2))
    step = np.nan_to_num(np.linalg.inv(damped * unit * unit.T) @ (scores * unit))
    down, up = space.reach(at, unit)
    return space.move(at, unit, np.clip(step, down / 2, up / 2))


def space_around(model: Model, start: Floats) -> Space:
    offset, multiplies = np.ones(model.size), np.zeros(model.size, bool)
    for parameter in model.parameters.values():
        it, quantity = parameter.coefficients, parameter.quantity
        if it.link == "identity" and not quantity.additive:
            multiplies[it.unknowns] = True
            offset[it.unknowns] = 0.05 * np.where(start[it.unknowns] > 0, start[it.unknowns], 0.1 * quantity.typical)
        elif it.link == "identity":
            offset[it.unknowns] = quantity.typical
    for extra in model.parameters.extras:
        offset[extra.unknowns], multiplies[extra.unknowns] = extra.unit, extra.kind == "scale"
    return Space(model.bounds.lower[:, None], model.bounds.upper[:, None], offset[:, None], multiplies[:, None])


def _rescale(model: Model, x: Floats, observed: Floats, names: tuple[str, ...], cells: Mask) -> Floats:
    """One round of proportional fitting: multiply each value by observed/expected over the cells that it raises."""
    mean, spread, jacobian = model.linearise(x)
    weight = cells * model.precision(mean, spread).diagonal()  # times mean², this is the count that would be as precise
    raises = with_entries(jacobian, jacobian.data.clip(0))
    seen, expected = np.asarray(raises.T @ (weight * [np.maximum(observed, 0), mean]).T).T
    for parameter in (model.parameters[name] for name in names if name in model.parameters):
        it = parameter.coefficients
        if it.link == "identity" and not len(it.overshoot) and len(it.anchors) == len(it.values):
            ratio = (seen * x + 0.5) / (expected * x + 0.5)
        else:  # effects that are shared among cells move together
            unit = x[it.unknowns] if it.link == "identity" else np.ones(len(it.anchors))
            ratio = np.full(model.size, (seen[it.unknowns] @ unit + 0.5) / (expected[it.unknowns] @ unit + 0.5))
        x = _multiply(parameter, x, ratio)
    return x


def _multiply(parameter: Parameter, x: Floats, ratio: Floats) -> Floats:
    it, x = parameter.coefficients, x.copy()
    values = from_link(it.link, x[it.unknowns]) * ratio[it.unknowns]
    x[it.unknowns] = to_link(it.link, _inside(parameter, np.minimum(values, CEILINGS.get(parameter.name, np.inf))))
    return x


def _inside(parameter: Parameter, values: Floats) -> Floats:
    it = parameter.coefficients
    low, high = from_link(it.link, it.lower), from_link(it.link, it.upper)
    margin = 0.05 * np.minimum(high - low, np.maximum(np.abs(values), np.where(np.isfinite(low), np.abs(low), 0)))
    return np.clip(values, low + margin * (low != 0), high - margin)

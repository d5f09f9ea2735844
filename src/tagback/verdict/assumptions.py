"""What the checks cannot show: faults that the data are too few to reveal, and the weight of what is taken as known."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.inference.fitted import Fit
from tagback.inference.goodness import FEWEST_DF
from tagback.inference.intervals import Intervals
from tagback.inference.status import Status
from tagback.inference.what_if import UNMIXED, Departure, Refit, can_be_unmixed, refits
from tagback.model.model import Model
from tagback.verdict.finding import Finding, in_a_series, rounded
from tagback.verdict.settings import allow_for_scatter, longer_mixing

KEY_ESTIMATES = {"rates": ("F", "M", "exploitation", "abundance", "staying"), "brownie": ("S", "f", "exploitation")}
LOWER = -0.1
FROM_NOTHING = {"shedding": 0.05, "hooking_mortality": 0.05}
SELDOM_TRUE = (
    "tag_survival",
    "retention",
    "tag_removal",
    *FROM_NOTHING,
)  # defaults that are questioned like values that were given
UNMIXED_BY = ((-0.6, -0.5, -0.4, -0.3, -0.2), (1.0, 0.75, 0.5, 0.25))  # each way, the largest first
RULED_OUT = 1.92  # a rise of the nll: a test at 5%
SCATTER_THAT_MATTERS = 1.5
NO_MOVE = "no key estimate would move by 1%"


def about_assumptions(intervals: Intervals) -> Iterator[Finding]:
    fit, model = intervals.fit, intervals.fit.model
    if not fit.converged or not _key_rows(fit):
        return
    known = list(_of_known_values(model))
    # Power matters only where a test could be made and was passed.
    passed = fit.diagnosis.goodness.df["returns"] >= FEWEST_DF and not fit.diagnosis.patterns
    has_lever = passed and any(map(can_be_unmixed, model.parameters.values()))
    unmixed = [Departure(UNMIXED, size) for sizes in (*UNMIXED_BY, [0]) for size in sizes if has_lever]
    with fit.estimator.work.rationed():
        found = refits(fit, [*known, *unmixed]) or refits(fit, known)
    if doubts := [*_hidden_non_mixing(intervals, found), *_hidden_scatter(intervals)] if passed else []:
        message, steps = (" ".join(parts) for parts in zip(*doubts, strict=True))
        yield Finding("power", "note", f"The data are too few to rule out every fault. {message}", steps)
    if known:
        yield _sensitivity(fit, known, found)


def _of_known_values(model: Model) -> Iterator[Departure]:
    for name, parameter in model.parameters.items():
        fixed = parameter.fixed[~parameter.free]
        if parameter is not model.scatter and len(fixed) and (name in model.settings.given or name in SELDOM_TRUE):
            if fixed.any():
                yield Departure(name, LOWER)
            elif name in FROM_NOTHING and not parameter.free.any():
                yield Departure(name, FROM_NOTHING[name])


def _sensitivity(fit: Fit, known: list[Departure], found: Mapping[Departure, Refit]) -> Finding:
    """Values that act alike, as reporting and tag_survival often do, share a sentence."""
    alike: dict[tuple[float, str], list[str]] = {}
    for it in (it for it in known if it in found):
        name = it.lever + " (where it is fixed)" * bool(fit.model.parameters[it.lever].free.any())
        alike.setdefault((it.size, _moves(fit, found[it].value)), []).append(name)
    sentences = [
        f"If {in_a_series(names, 'or')} were {f'{-size:.0%} lower' if size < 0 else f'{size:g} and not 0'}, {moves}."
        for (size, moves), names in alike.items()
    ]
    if untried := [it.lever for it in known if it not in found]:
        sentences.append(f"The effect of {in_a_series(untried)} was not worked out: refit with other values to see it.")
    return Finding(
        "sensitivity",
        "note",
        " ".join(["The intervals do not allow for errors in the values taken as known.", *sentences]),
        "Where such a value comes with a standard error, give it as { estimate = ..., se = ... }.",
    )


def _hidden_non_mixing(intervals: Intervals, found: Mapping[Departure, Refit]) -> Iterator[tuple[str, str]]:
    """The largest departure each way that fits about as well as any."""
    fit, tried = intervals.fit, {it.size: refit for it, refit in found.items() if it.lever == UNMIXED}
    highest = min((it.nll for it in tried.values()), default=0) + RULED_OUT * intervals.c_hat
    possible = ([size for size in sizes if size in tried and tried[size].nll < highest] for sizes in UNMIXED_BY)
    if sizes := [it[0] for it in possible if it and _moves(fit, tried[it[0]].value) != NO_MOVE]:
        unit = fit.model.data.span.calendar.unit
        when = f"first {unit} after mixing" if fit.model.settings.mixing else f"{unit} of tagging"
        rates = [f"{abs(size):.0%} {'lower' if size < 0 else 'higher'}" for size in sizes]
        moves = [_moves(fit, tried[size].value) for size in sizes]
        message = f"In their {when}, fish could be caught at a rate {rates[0]} than the rest; then {moves[0]}."
        message += f" Or the rate could be {rates[-1]}; then {moves[-1]}." * (len(sizes) > 1)
        yield message, f"If slow mixing is plausible, compare a model with {longer_mixing(fit.model)}."


def _hidden_scatter(intervals: Intervals) -> Iterator[tuple[str, str]]:
    """From the upper 95% confidence limit of ĉ. An estimated dispersion has its own interval."""
    fit = intervals.fit
    pearson, df = fit.diagnosis.goodness.loc["returns", ["pearson", "df"]].to_numpy(float)
    most = pearson / special.chdtri(df, 0.95) / intervals.c_hat
    if most >= SCATTER_THAT_MATTERS and not fit.model.scatter.free.any() and not fit.diagnosis.overdispersion:
        times, wider = (f"{most:.1f}", f"{most**0.5:.1f}") if most < 10 else ("10 or more", "3 or more")
        message = f"The returns could vary {times} times as much as the model allows"
        step = f"If fish move in schools, see what changes with {allow_for_scatter(fit.model)}."
        yield f"{message}; then the intervals should be {wider} times as wide.", step


def _key_rows(fit: Fit) -> dict[str, Floats]:
    """For each key quantity, the weights that give the mean of its estimated values. A total goes before its parts."""
    report, found = fit.model.report, {}
    part_of_row = np.repeat(np.arange(len(report.parts)), [len(it.values) for it in report.parts])
    names, estimated = [it.name for it in report.parts], np.isin(fit.status, [Status.ok, Status.at_bound])
    for name in KEY_ESTIMATES[fit.model.settings.type]:
        name = "F_yearly" if name == "F" and "F_yearly" in names else name
        if name in names and (rows := estimated & (part_of_row == names.index(name))).any():
            found[f"mean {name}" if rows.sum() > 1 else name] = rows / rows.sum()
    return found


def _moves(fit: Fit, value: Floats) -> str:
    """Such as 'mean F would go from 0.30 to 0.34 and M from 0.20 to 0.16'."""
    moves: list[str] = []
    for name, weights in _key_rows(fit).items():
        before, after = (float(weights[weights > 0] @ it[weights > 0]) for it in (fit.value, value))
        if abs(after - before) > 0.01 * abs(before) + 1e-5:
            moves.append(f"{name}{' would go' * (not moves)} from {rounded(before)} to {rounded(after)}")
    return in_a_series(moves) or NO_MOVE

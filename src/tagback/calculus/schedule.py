"""The part of a tape that one expression needs, put in an order for replay.

Steps that need only earlier levels make a *level*. Their *arguments* are stacked, and equal ones share a *node*.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tagback.arrays import Ints
from tagback.calculus.expression import Expr, Function, Step, alike, concatenate


@dataclass(frozen=True)
class Call:
    function: Function | None
    arguments: list[slice]
    atoms: slice


@dataclass(frozen=True)
class Stage:
    """One level, with its places among all the arguments, nodes and atoms."""

    calls: list[Call]
    values: Expr  # of its nodes
    source: Ints  # each of its arguments' position among those
    tape_atoms: Ints
    arguments: slice
    nodes: slice
    atoms: slice


def schedule(result: Expr, atom: int) -> list[Stage]:
    """`atom` is the number of atoms that come before the first step's."""
    stages, argument, node = [], 0, 0
    for level in _levels(result):
        calls, parts, picks, first_argument, first_atom, stacked = [], [], [], argument, atom, 0
        for function, steps in level.items():
            size, slots = sum(len(step.atoms) for step in steps), []
            for position in range(len(steps[0].arguments)):
                for step in steps:
                    used, pick = _compact(step.picks[position], len(step.arguments[position]))
                    parts.append(step.arguments[position][used])
                    picks.append(stacked + pick)
                    stacked += len(used)
                slots.append(slice(argument, argument := argument + size))
            calls.append(Call(function, slots, slice(atom, atom := atom + size)))
        values = concatenate(parts)
        firsts, number = alike([values])
        places = slice(first_argument, argument), slice(node, node := node + len(firsts)), slice(first_atom, atom)
        tape_atoms = np.concatenate([step.atoms for steps in level.values() for step in steps])
        stages.append(Stage(calls, values[firsts], number[np.concatenate(picks)], tape_atoms, *places))
    return stages


def _levels(result: Expr) -> list[dict[Function | None, list[Step]]]:
    """The needed elements of the tape's steps, by level and by function."""
    needed = np.zeros(result.tape.size, bool)
    needed[result.atoms] = True
    steps: list[tuple[Step, Ints]] = []
    for step in reversed(result.tape.steps):
        if (kept := needed[step.atoms]).any():
            step = Step(step.function, step.arguments, [pick[kept] for pick in step.picks], step.atoms[kept])
            inputs = np.concatenate([_atoms_of(*pair) for pair in zip(step.arguments, step.picks, strict=True)])
            needed[inputs] = True
            steps.append((step, inputs))
    depth = np.zeros(result.tape.size, np.int64)
    for step, inputs in reversed(steps):
        depth[step.atoms] = 1 + depth[inputs].max(initial=0)
    ordered = sorted((step for step, _ in reversed(steps)), key=lambda step: depth[step.atoms[0]])
    levels: list[dict[Function | None, list[Step]]] = []
    for _, members in groupby(ordered, key=lambda step: depth[step.atoms[0]]):
        levels.append({})
        for step in members:
            levels[-1].setdefault(step.function, []).append(step)
    return levels


def _atoms_of(expression: Expr, rows: Ints) -> Ints:
    used = np.zeros(len(expression), bool)
    used[rows] = True
    return np.asarray(expression.atoms[np.repeat(used, np.diff(expression.starts))], np.int64)


def _compact(picks: Ints, size: int) -> tuple[Ints, Ints]:
    """The elements that are picked, and each pick's position among them."""
    used = np.zeros(size, bool)
    used[picks] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[picks]

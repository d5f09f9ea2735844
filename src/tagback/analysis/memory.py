"""The memory that fitting will take, estimated from the recorded models before the work starts.

The constants come from the peaks of the Pacific, sablefish, monthly and many-cohort studies of `benchmarks`.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from tagback.errors import InputError
from tagback.model.model import Model
from tagback.model.size import how_to_shrink

FOR_THE_LIBRARIES = 330e6  # bytes
# For each argument of an operation on the tape: what a model keeps, and what it needs only while it is fitted.
KEPT_FOR_AN_ARGUMENT, PASSING_FOR_AN_ARGUMENT = 300, 320
FOR_A_PAIR_OF_UNKNOWNS = 35
STEPS_FOR_A_GROUP = 3  # a group of tagged fish needs about as much as so many steps, however briefly it is followed
ANY_MACHINE_HAS = 1e9
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def refuse_beyond_memory(models: Sequence[Model], *, recorded_twice: bool = False) -> None:
    """Profiles and the bootstrap have a model `recorded_twice`."""
    arguments = [_argument_count(model) for model in models]
    for_the_fish = KEPT_FOR_AN_ARGUMENT * sum(arguments) + PASSING_FOR_AN_ARGUMENT * max(arguments)
    if recorded_twice:
        for_the_fish += (KEPT_FOR_AN_ARGUMENT + PASSING_FOR_AN_ARGUMENT) * max(arguments)
    most_unknowns = max(model.size for model in models)
    for_the_rest = FOR_THE_LIBRARIES + FOR_A_PAIR_OF_UNKNOWNS * most_unknowns**2
    needed = for_the_fish + for_the_rest
    if needed <= ANY_MACHINE_HAS or needed <= memory_of_machine():
        return
    largest, memory = models[int(np.argmax(arguments))], memory_of_machine()
    if for_the_rest > memory / 2:
        remedy = f"Use simpler formulas: the covariance of {most_unknowns:,} parameters takes much of it."
    else:
        tagged = largest.layout.tagged
        steps = tagged.step[~tagged.goes_on] - tagged.step[tagged.is_first] + 1
        share = (memory - for_the_rest) / for_the_fish
        advice = how_to_shrink(largest.data, steps, share, STEPS_FOR_A_GROUP)
        remedy = f"Most of it is for the steps of the tagged fish. {advice}"
    raise InputError(
        f"{largest.data.releases.name}: the study would need about {needed / 1e9:.1f} GB of memory, and this machine "
        f"has {memory / 1e9:.1f} GB. {remedy}"
    )


def memory_of_machine() -> float:
    import psutil  # few studies are large enough to ask

    memory = float(psutil.virtual_memory().total)
    with suppress(OSError, ValueError):  # there is no such file, or it says "max"
        memory = min(memory, float(CONTAINER_LIMIT.read_text(encoding="ascii")))
    return memory


def _argument_count(model: Model) -> int:
    return sum(len(operation.variables) * len(operation.arguments) for operation in model.tape.operations)

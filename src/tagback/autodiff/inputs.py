"""Named inputs: the numbers of a tape that can be changed after it is recorded, such as the observations."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from tagback.arrays import Floats, Ints

# Values for some of a tape's inputs, by name. A vector serves every member of a batch; a matrix has a column for each.
Inputs: TypeAlias = Mapping[str, Floats]


class RecordedInput(NamedTuple):
    """An input as the tape holds it."""

    name: str
    variables: Ints
    default: Floats


def take_columns(inputs: Inputs, members: Ints | slice) -> Inputs:
    """The inputs of some members of a batch."""

    def take(values: Floats) -> Floats:
        if values.ndim == 1:
            return values
        return values[:, members] if isinstance(members, slice) else values.take(members, axis=1)

    return {name: take(values) for name, values in inputs.items()}


def batch_size(inputs: Inputs) -> int:
    return max((values.shape[1] for values in inputs.values() if values.ndim > 1), default=1)

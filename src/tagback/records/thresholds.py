"""The shares and counts by which all stages tell a pattern in the records from chance and from slips of the pen."""

from tagback.arrays import Mask

NEARLY_ALL = 0.9  # a share that leaves room for slips
LARGE_SHARE = 0.1  # of a table; more cannot be put down to slips
FEWEST_ROWS = 5  # from which anything is inferred; fewer may be chance or slips


def too_many_for_slips(rows: Mask) -> bool:
    """Whether the mask picks a large share of its table, and more than one row."""
    return bool(rows.sum() > max(1, LARGE_SHARE * len(rows)))


def mostly_true(mask: Mask) -> bool:
    return bool(mask.mean() > 0.5)


def nearly_all_true(mask: Mask) -> bool:
    return bool(mask.mean() >= NEARLY_ALL)

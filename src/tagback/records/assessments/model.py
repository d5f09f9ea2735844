"""The model of the starter study: one with few enough parameters to converge on a large tagging programme."""

from math import ceil
from typing import Any

from tagback.records.assessments.tags import Tags, duration
from tagback.tables.toml_text import inline

MIXING, FOLLOW = 0.5, 3  # years, where the file does not say
COUNTS = """# Counts, since returns are overdispersed, and those of a raised file may outnumber their release.
likelihood = "negative_binomial"
dispersion_method = "ml"
"""
OWN_MIXING = """mixing = {}  # from the file
mixing_returns = "ignored"  # as in Stock Synthesis
"""
ASSUMED_MIXING = """mixing = {}  # assumed, as follow is: a .tag file gives neither. Use your assessment's own
F_new = "fishery + {}:elapsed"
"""
MOVEMENT = """movement = "area:to_area"
movement_timing = "start"
"""


def formulas(tags: Tags, areas: int) -> str:
    text = f'{COUNTS}F = "fishery + year{" + period" * ("periods" in tags.span)}"\n'
    if tags.mixing is None:
        release = "group" if "length" in tags.releases else "release"  # length classes share their group's F
        text += ASSUMED_MIXING.format(inline(_lasting(MIXING, tags)), release)
    elif tags.mixing:
        text += OWN_MIXING.format(inline(duration(tags.mixing, tags.span)))
    return text + MOVEMENT * (areas > 1)


def assumed(tags: Tags) -> tuple[dict[str, Any], list[str]]:
    """What the starter study adds to [data] though the file does not say it, and a note."""
    if tags.mixing is not None:
        return {}, []
    mixing, follow = _lasting(MIXING, tags), _lasting(FOLLOW, tags)
    return {"follow": follow}, [
        f"A .tag file gives no mixing period or follow-up. The starter study assumes mixing = {inline(mixing)} and "
        f"follow = {inline(follow)}; replace them by your assessment's own."
    ]


def _lasting(years: float, tags: Tags) -> int | dict[str, int]:
    return duration(ceil(years * tags.span.get("periods", 1)), tags.span)

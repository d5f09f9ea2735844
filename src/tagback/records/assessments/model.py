"""The model of the starter study, which `tabulate` writes beside the tables of a tag file.

It has few enough parameters to converge on a large tagging programme.
"""

from math import ceil
from typing import Any

from tagback.records.assessments.tags import TagData, duration_setting
from tagback.tables.toml_text import inline

# For a file that gives no mixing period, and does not say for how long a release is followed.
ASSUMED_MIXING_YEARS = 0.5
ASSUMED_FOLLOW_YEARS = 3

LIKELIHOOD_LINES = """# Counts, since returns are overdispersed, and those of a raised file may outnumber their release.
likelihood = "negative_binomial"
dispersion_method = "ml"
"""
FILE_MIXING_LINES = """mixing = {mixing}  # from the file
mixing_returns = "ignored"  # as in Stock Synthesis
"""
ASSUMED_MIXING_LINES = """\
mixing = {mixing}  # assumed, as follow is: a .tag file gives neither. Use your assessment's own
F_new = "fishery + {release}:elapsed"
"""
MOVEMENT_LINES = """movement = "area:to_area"
movement_timing = "start"
"""


def formulas(tags: TagData, area_count: int) -> str:
    """The lines of the starter study's [model] for the likelihood, F, mixing and movement."""
    text = LIKELIHOOD_LINES
    text += 'F = "fishery + year + period"\n' if "periods" in tags.span else 'F = "fishery + year"\n'
    if tags.mixing is None:
        mixing = _years_as_setting(ASSUMED_MIXING_YEARS, tags)
        release = "group" if "length" in tags.releases else "release"  # length classes share their group's F
        text += ASSUMED_MIXING_LINES.format(mixing=inline(mixing), release=release)
    elif tags.mixing:
        text += FILE_MIXING_LINES.format(mixing=inline(duration_setting(tags.mixing, tags.span)))
    if area_count > 1:
        text += MOVEMENT_LINES
    return text


def assumed(tags: TagData) -> tuple[dict[str, Any], list[str]]:
    """What the starter study adds to [data] though the file does not say it, and a note."""
    if tags.mixing is not None:
        return {}, []
    mixing = _years_as_setting(ASSUMED_MIXING_YEARS, tags)
    follow = _years_as_setting(ASSUMED_FOLLOW_YEARS, tags)
    note = (
        f"A .tag file gives no mixing period or follow-up. The starter study assumes mixing = {inline(mixing)} and "
        f"follow = {inline(follow)}; replace them by your assessment's own."
    )
    return {"follow": follow}, [note]


def _years_as_setting(years: float, tags: TagData) -> int | dict[str, int]:
    """A length of time as a study file gives it, rounded up to whole steps."""
    steps = ceil(years * tags.span.get("periods", 1))
    return duration_setting(steps, tags.span)

"""The tabulation of a stock assessment's tag file."""

from collections.abc import Mapping
from typing import Any

from tagback.errors import InputError
from tagback.records.assessments import counting, model
from tagback.records.assessments.multifan import read_multifan
from tagback.records.assessments.stream import Stream
from tagback.records.assessments.synthesis import read_synthesis
from tagback.records.counting.account import account_note
from tagback.records.tabulated import Background, Tabulation
from tagback.records.warnings.whole_study import warning_text, with_note_on_set_aside
from tagback.study.set_aside import SetAside
from tagback.tables.mistaken import MULTIFAN, SYNTHESIS

READERS = {MULTIFAN: read_multifan, SYNTHESIS: read_synthesis}


def tabulate_assessment(kind: str, settings: Mapping[str, Any]) -> Tabulation:
    """Tabulate a file of one of the kinds in `READERS`. The `settings` are those of `Background`."""
    if "recaptures" in settings:
        instead = " Give the .frq file or the table of fisheries with --fisheries." if kind == MULTIFAN else ""
        raise InputError(f"{settings['records'].name}: holds its own recaptures, so it takes no second file.{instead}")
    tags = READERS[kind](Stream(settings["records"]), settings)
    counted = counting.count(tags)
    assumed, notes_on_starter = model.assumed(tags)
    lost = SetAside.among(counted.set_aside, float(counted.returns.returned.sum()))
    notes_on_file = [*tags.notes, *counted.notes]
    return Tabulation(
        releases=counted.releases,
        returns=counted.returns,
        account=counted.account,
        set_aside=counted.set_aside,
        double_tags=None,
        double_tag_recaptures=None,
        notes=with_note_on_set_aside([*map(warning_text, tags.cautions), *notes_on_file, *notes_on_starter], lost),
        fisheries=counted.fisheries,
        _background=Background(
            settings=settings,
            span=tags.span,
            hashes=tags.hashes,
            lost=lost,
            cautions=tags.cautions,
            notes=(account_note(counted.account), " ".join(notes_on_file)),
            defaults={"areas": counted.areas, **tags.defaults},
            assumed=assumed,
            model_lines=tuple(model.formulas(tags, len(counted.areas)).splitlines()),
            digits=15,  # raised counts have that many
        ),
    )

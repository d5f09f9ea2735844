"""Which kind of double-tagging table a file holds."""

from tagback.auxiliary.shedding import dependence, over_time, retention
from tagback.errors import InputError, listing
from tagback.tables import Column, Schema, Source, read_table

SHAPES = {"side_by_side": dependence.MEASURES, "recaptures": over_time.MEASURES, "counts": retention.COUNTS}
NAMES = dict.fromkeys(name for names in SHAPES.values() for name in names)
ANY_SHAPE = Schema("double_tags", tuple(Column(name, "count", required=False) for name in NAMES), "keep")


def shape_of(source: Source) -> str:
    """The key in `SHAPES` of the kind of table that this is.

    Either of a shape's first two columns is enough, so that the reader of that shape can name what else is missing.
    """
    table = read_table(source, ANY_SHAPE)
    for shape, names in SHAPES.items():
        if any(name in table.frame for name in names[:2]):
            return shape
    wanted = f"{listing(SHAPES['counts'])}; or {listing(SHAPES['recaptures'])}"
    raise InputError(f"{table.name}: needs the columns {wanted}. It has {listing(table.frame.columns)}.")

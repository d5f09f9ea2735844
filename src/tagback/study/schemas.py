"""The columns of a study's tables."""

from dataclasses import replace

from tagback.study.calendar import Calendar
from tagback.tables import Column, Schema
from tagback.tables.headings import LENGTHS
from tagback.tables.schema import Kind

YEAR, AGE = Column("year", "year"), Column("age", "age")
ANY_YEAR, ANY_AGE = Column("year", "year", required=False), Column("age", "age", required=False)
ANY_FISHERY = Column("fishery", "label", required=False)
ANY_OBSERVED = Column("observed", "flag", required=False, blanks=True)
ANY_STATUS = Column("status", "label", required=False, blanks=True)
ANY_TAGS = Column("tags", "age", required=False)

SCHEMAS = {
    "releases": Schema("releases", (YEAR, Column("released", "count"), ANY_AGE, ANY_TAGS), "keep"),
    "returns": Schema(
        "returns",
        (
            Column("release_year", "year"),
            YEAR,
            Column("returned", "count"),
            Column("release_age", "age", required=False),
            ANY_TAGS,
            ANY_FISHERY,
            ANY_OBSERVED,
            Column("fate", "label", required=False),
        ),
        "keep",
    ),
    "catch": Schema(
        "catch", (YEAR, AGE, Column("catch", "count"), Column("cv", "positive"), ANY_FISHERY, ANY_OBSERVED), "keep"
    ),
    "shares": Schema("shares", (Column("fishery", "label"), Column("share", "share"), ANY_YEAR, ANY_AGE)),
    "planted": Schema(
        "planted", (Column("planted", "count"), Column("returned", "count"), ANY_YEAR, ANY_AGE, ANY_FISHERY), "keep"
    ),
    "reporting": Schema(
        "reporting",
        (Column("estimate", "count"), Column("se", "count"), ANY_STATUS, ANY_YEAR, ANY_AGE, ANY_FISHERY),
        "keep",
    ),
    "shedding": Schema(
        "shedding",
        (
            Column("retention", "share", required=False),
            Column("retention_se", "positive", required=False),
            Column("shedding", "count", required=False),
            Column("shedding_se", "positive", required=False),
            Column("correlation", "number", required=False),
            ANY_STATUS,
            ANY_YEAR,
        ),
        "keep",
    ),
    "covariates": Schema("covariates", (ANY_YEAR, ANY_AGE, ANY_FISHERY), "keep"),
}

AREA = Column("area", "label", synonyms=("region",))
MAPS = {
    "fisheries": Schema("fisheries", (Column("fishery", "label"), AREA)),
    "neighbours": Schema("neighbours", (AREA, Column("to_area", "label", synonyms=("neighbour", "neighbor")))),
}
PERIOD_HEADERS = ("period", "quarter", "month")


def schemas_for(calendar: Calendar, *, areas: bool = False, growth: bool = False) -> dict[str, Schema]:
    """With periods or areas, the tables may say in which. With growth, lengths are numbers."""
    schemas = dict(SCHEMAS)
    for name in ("releases", "returns", "planted", "reporting") if growth else ():
        added = [Column("length", "positive", required=False, synonyms=LENGTHS)]
        if name in ("releases", "returns"):
            at_release = tuple(form.format(word) for word in LENGTHS for form in ("release {}", "{} at release"))
            added.append(Column("release_length", "positive", required=False, synonyms=at_release))
        schemas[name] = replace(schemas[name], columns=(*schemas[name].columns, *added))
    if calendar.has_periods:
        words = ["period", *{4: ["quarter", "qtr"], 12: ["month"]}.get(calendar.per_year, [])]
        schemas = _with_column(schemas, "period", "age", words, blanks=["catch"], names="".join(words[1:2]))
    if areas:
        schemas = _with_column(schemas, "area", "label", ["area", "region"], blanks=["returns", "catch"]) | MAPS
    return schemas


def _with_column(
    schemas: dict[str, Schema], name: str, kind: Kind, words: list[str], blanks: list[str], names: str = ""
) -> dict[str, Schema]:
    def column(own: str, events: list[str], table: str = "") -> Column:
        synonyms = tuple(f"{event} {word}" for event in events for word in words)
        return Column(own, kind, required=False, blanks=table in blanks, synonyms=synonyms, period_names=names)

    added = {table: [column(name, [""], table)] for table in schemas} | {
        "releases": [column(name, ["", "release"])],
        "returns": [column(name, ["", "return", "recapture"], "returns"), column(f"release_{name}", ["release"])],
        "shedding": [],
    }
    return {table: replace(schema, columns=(*schema.columns, *added[table])) for table, schema in schemas.items()}


# What `tagback reporting` and `tagback shedding` write beside an estimate. A fit has no use for them.
ANNOTATIONS = (
    *("lower", "upper", "method", "note"),
    *("retention_lower", "retention_upper", "shedding_lower", "shedding_upper"),
)

# The statuses with which `tagback reporting` marks an estimate that no beta distribution has. It is taken as normal.
BEYOND_BETA = ("at_bound", "above_one", "imprecise")

# Names that a grouping column of the releases cannot have, because they mean something else in a model or a result.
RESERVED = (
    *("cohort", "new", "fishery", "fate", "observed", "release_year", "release_age", "returned", "constant"),
    *("model", "parameter", "estimate", "se", "lower", "upper", "status", "value", "data", "expected", "residual"),
    *("catch", "cv", "planted", "part", "standardised", "interval", "derived"),
)

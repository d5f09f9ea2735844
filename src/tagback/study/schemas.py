"""The columns of a study's tables."""

from dataclasses import replace

from tagback.study.calendar import Calendar
from tagback.tables import Column, Schema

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

PERIOD_HEADERS = ("period", "quarter", "month")


def schemas_for(calendar: Calendar) -> dict[str, Schema]:
    """With periods, the tables may say in which one."""
    if not calendar.has_periods:
        return SCHEMAS
    words = ["period", *{4: ["quarter", "qtr"], 12: ["month"]}.get(calendar.per_year, [])]

    def column(name: str, events: list[str], *, blanks: bool = False) -> Column:
        synonyms = tuple(f"{event} {word}" for event in events for word in words)
        return Column(name, "age", required=False, blanks=blanks, synonyms=synonyms)

    added = {
        "releases": [column("period", ["", "release"])],
        "returns": [column("period", ["", "return", "recapture"]), column("release_period", ["release"])],
        "catch": [column("period", [""], blanks=True)],
        "shedding": [],
    }
    return {
        name: replace(schema, columns=(*schema.columns, *added.get(name, [column("period", [""])])))
        for name, schema in SCHEMAS.items()
    }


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

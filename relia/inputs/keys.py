"""How keys are declared, and the keys that several kinds of file share.

Validation, the JSON Schemas and the reference page all come from these declarations.
"""

from typing import Any, NamedTuple

# A fragment of JSON Schema. Under "section" it may refer to a `Section`.
Shape = dict[str, Any]


class Key(NamedTuple):
    shape: Shape
    meaning: str
    # If it takes a number: that number's power of time.
    power: float | None = None


class Section(NamedTuple):
    """The keys of one mapping in a file. `keys` includes those of the `parents`."""

    name: str
    title: str
    keys: dict[str, Key]
    required: tuple[str, ...]
    parents: tuple["Section", ...]

    @property
    def powers(self) -> dict[str, float]:
        return {name: key.power for name, key in self.keys.items() if key.power is not None}


VALUE: Shape = {"type": ["string", "number", "boolean"]}
TEXT: Shape = {"type": ["string", "number", "boolean", "null"]}
FLAG: Shape = {"type": "boolean"}
PAIR: Shape = {"type": "array", "items": TEXT, "minItems": 2, "maxItems": 2}


def see(inner: Section) -> Shape:
    return {"section": inner}


def either(*shapes: Shape) -> Shape:
    return {"anyOf": list(shapes)}


def mapping_of(shape: Shape) -> Shape:
    return {"type": ["object", "null"], "additionalProperties": shape}


def list_of(shape: Shape) -> Shape:
    return either({"type": "array", "items": shape}, shape)


def one_word(*words: str) -> Shape:
    return {"enum": list(words)}


Row = tuple[str, Shape, str] | tuple[str, Shape, str, float]


def section(name: str, title: str, *rows: Row, extends: tuple[Section, ...] = ()) -> Section:
    """A key written with a star is required."""
    keys = {row[0].rstrip("*"): Key(*row[1:]) for row in rows}
    for parent in extends:
        keys |= {key: inherited for key, inherited in parent.keys.items() if key not in keys}
    required = tuple(key.rstrip("*") for key, *_ in rows if key.endswith("*"))
    return Section(name, title, keys, required, extends)


FILE_KEYS = section(
    "file",
    "a file",
    ("format", {"const": 1}, "The version of the file format. Default 1."),
    ("title", TEXT, "The heading in reports."),
    ("description", TEXT, "Free text for reports: purpose and assumptions."),
    ("anchors", {}, "Not read. A place to define YAML anchors."),
)
PARAMETER_KEYS = section(
    "parameter",
    "a parameter",
    ("value*", VALUE, "A number, a quantity or an expression of other parameters."),
    ("label", TEXT, "Its name on axes and in reports."),
    ("source", TEXT, "Where the value comes from."),
    ("integer", FLAG, "Whether it must be a whole number."),
    ("min", VALUE, "Its least valid value."),
    ("max", VALUE, "Its greatest valid value."),
)
RANGE_KEYS = section(
    "range",
    "a range",
    ("from*", VALUE, "The first value."),
    ("to*", VALUE, "The last value."),
    ("points", VALUE, "How many values. Without it and 'step': every whole number, or 101 times."),
    ("step", VALUE, "The distance between values, in place of 'points'."),
    ("scale", one_word("linear", "log"), "Equal differences or equal ratios. Default linear."),
)
TIME_RANGE_KEYS = section(
    "time_range",
    "a range of times",
    ("from", VALUE, "The first time. Default 0."),
    ("to*", VALUE, "The last."),
    extends=(RANGE_KEYS,),
)
LIFE_DATA = either(VALUE, {"type": "array"})
COLUMNS_KEY = (
    "columns",
    mapping_of(VALUE),
    "For the tables named beside it: keys with their headings, as in '{count: Pcs}'.",
)
IGNORE_KEY = ("ignore", list_of(VALUE), "For the same tables: headings of columns that nothing should depend on.")
STRESS_KEYS = section(
    "stress",
    "a stress",
    ("column*", VALUE, "Its heading in the data."),
    ("law*", one_word("arrhenius", "eyring", "power", "exponential", "levels"), "How life depends on it."),
    ("use*", VALUE, "Its value in use, or a parameter."),
    ("test", VALUE, "Under a test plan's 'acceleration': its value in the planned test."),
)
WORK_ORDER_KEYS = section(
    "work_orders",
    "a list of work orders",
    ("data*", VALUE, "A CSV or xlsx table, with the columns 'asset', 'date' and perhaps 'mode'."),
    ("in_service", VALUE, "The date on which the assets were new, unless 'assets' gives their own."),
    ("until", VALUE, "The date on which the record ends, unless 'assets' gives their own."),
    (
        "assets",
        list_of(VALUE),
        "All that were in service: their names, or a table with 'asset', 'in_service', 'until'.",
    ),
    ("where", mapping_of(list_of(VALUE)), "Only the orders with these values in these columns are failures."),
    ("planned", mapping_of(list_of(VALUE)), "The orders with these values renew without a failure."),
    COLUMNS_KEY,
    IGNORE_KEY,
)
RETURNS_KEYS = section(
    "returns",
    "a chart of shipments and returns",
    ("data*", VALUE, "A CSV or xlsx table: 'shipped_in', 'units', and a column of returns for each period."),
    ("period*", VALUE, "The length of a period."),
    COLUMNS_KEY,
    IGNORE_KEY,
)
DEGRADATION_KEYS = section(
    "degradation",
    "measured wear",
    ("data*", VALUE, "A CSV or xlsx table, with the columns 'unit', 'time' and 'value'."),
    ("limit*", VALUE, "The value at which a unit has failed."),
    ("path", one_word("proportional", "linear", "exponential", "power"), "The form of each path. Default linear."),
    COLUMNS_KEY,
    IGNORE_KEY,
)
FIELD_DATA_ROWS: tuple[Row, ...] = (
    ("data", LIFE_DATA, "A CSV or xlsx table of lives, or its rows."),
    COLUMNS_KEY,
    IGNORE_KEY,
    ("work_orders", see(WORK_ORDER_KEYS), "In place of 'data': dated failures of assets."),
    ("returns", see(RETURNS_KEYS), "In place of 'data': a Nevada chart."),
    ("degradation", see(DEGRADATION_KEYS), "In place of 'data': readings that drift towards a limit."),
    ("stress", list_of(see(STRESS_KEYS)), "What the scale of the lives depends on."),
    ("life_unit", VALUE, "What the ages are counted in: km, cycles or any word. A heading may give it."),
)
FIT_KEYS = section(
    "fit",
    "a fitted distribution",
    ("fit*", VALUE, "The family: any that 'kind: life_data' takes, but the normal."),
    *FIELD_DATA_ROWS,
    ("usage", VALUE, "What turns ages in km and the like into time, as in '20000 km/y'."),
    ("mode", VALUE, "Fit this failure mode alone, with the others as suspensions."),
    ("where", mapping_of(VALUE), "Use only the rows that have these values in these columns."),
    ("shape", VALUE, "The shape of a Weibull, as a number, if it is known."),
)
DISTRIBUTION_KEYS = section(
    "distribution",
    "a distribution",
    ("distribution*", VALUE, "The family; see the table of distributions."),
    ("mean", VALUE, "The mean."),
    ("sd", VALUE, "The standard deviation."),
    ("value", VALUE, "The value of a fixed time."),
    ("rate", VALUE, "One over the scale."),
    ("shape", VALUE, "The shape of a Weibull or gamma distribution."),
    ("scale", VALUE, "The scale of a Weibull or gamma distribution."),
    ("median", VALUE, "The median of a lognormal distribution."),
    ("error_factor", VALUE, "The 95th percentile over the median."),
    ("mu", VALUE, "The mean of the logarithm, in the model's time unit."),
    ("sigma", VALUE, "The standard deviation of the logarithm."),
    ("min", VALUE, "The least value."),
    ("max", VALUE, "The greatest value."),
    ("mode", VALUE, "The peak of a triangular distribution."),
    ("alpha", VALUE, "The first parameter of a beta distribution."),
    ("beta", VALUE, "The second parameter of a beta distribution."),
    *((alias, VALUE, "The same as 'min'.") for alias in ("low", "from")),
    *((alias, VALUE, "The same as 'max'.") for alias in ("high", "to")),
    ("a", VALUE, "The same as 'alpha'."),
    ("b", VALUE, "The same as 'beta'."),
)
PARAMETERS_KEY = ("parameters", mapping_of(either(VALUE, see(PARAMETER_KEYS))), "Named values that a study can vary.")
LABEL_KEY = ("label", TEXT, "What it is.")
SOURCE_KEY = ("source", TEXT, "Where the figures come from.")
TIME_UNIT_KEY = ("time_unit", VALUE, "The unit of bare numbers and of results. Default h.")
DURATION = either(VALUE, see(DISTRIBUTION_KEYS), see(FIT_KEYS))

"""Every key of every file. Validation, the JSON Schemas and the reference page all come from this table."""

from typing import Any, NamedTuple

Shape = dict[str, Any]


class Key(NamedTuple):
    shape: Shape
    meaning: str


class Section(NamedTuple):
    title: str
    keys: dict[str, Key]
    required: tuple[str, ...] = ()


VALUE: Shape = {"type": ["string", "number", "boolean"]}
TEXT: Shape = {"type": ["string", "number", "boolean", "null"]}
FLAG: Shape = {"type": "boolean"}


def _see(section: str) -> Shape:
    return {"$ref": f"#/definitions/{section}"}


def _either(*shapes: Shape) -> Shape:
    return {"anyOf": list(shapes)}


def _named(shape: Shape) -> Shape:
    return {"type": ["object", "null"], "additionalProperties": shape}


def _list(shape: Shape) -> Shape:
    return _either({"type": "array", "items": shape}, shape)


def _words(*words: str) -> Shape:
    return {"enum": list(words)}


def _section(title: str, *rows: tuple[str, Shape, str], extends: tuple[Section, ...] = ()) -> Section:
    """A key written with a star is required."""
    keys = {name.rstrip("*"): Key(shape, meaning) for name, shape, meaning in rows}
    for parent in extends:
        keys |= {name: key for name, key in parent.keys.items() if name not in keys}
    return Section(title, keys, tuple(name[:-1] for name, _, _ in rows if name.endswith("*")))


_PAIR: Shape = {"type": "array", "items": TEXT, "minItems": 2, "maxItems": 2}
_FOR = ("for", _named(_either(_list(VALUE), _see("range"))), "Repeat this entry; {name} stands for each value.")
_FAILURE = _either(VALUE, _named(_either(VALUE, _see("cause"))))
_FORMULAS = _named(_either(VALUE, _see("formula")))
_DURATION = _either(VALUE, _see("distribution"))
_PARAMETERS = ("parameters", _named(_either(VALUE, _see("parameter"))), "Named values that a study can vary.")
_TIME_UNIT = ("time_unit", VALUE, "The unit of bare numbers and of results. Default h.")
_SIMULATION = ("simulation", _see("simulation"), "Settings of the simulation.")

_FILE = _section(
    "a file",
    ("format", {"const": 1}, "The version of the file format. Default 1."),
    ("title", TEXT, "The heading in reports."),
    ("description", TEXT, "Free text for reports: purpose and assumptions."),
    ("anchors", {}, "Not read. A place to define YAML anchors."),
)
_STUDY = _section(
    "every study",
    ("kind", _words("markov", "test_plan", "time_reserve"), "The kind of study. Default markov."),
    ("set", _named(VALUE), "Values that replace the parameters' defaults."),
    ("sweep", _named(_either(_list(VALUE), _see("range"))), "Values for each parameter. Every combination is solved."),
    ("scenarios", _either(VALUE, _named(_named(VALUE))), "Named sets of values, or a CSV or xlsx table of them."),
    ("baseline", _named(VALUE), "One more scenario, with which the others are compared."),
    ("times", _either(_list(VALUE), _see("time_range")), "The times of the curves. Default: a range that shows them."),
    ("measures", _list(VALUE), "What to compute. Default: the usual measures of the kind."),
    ("tolerance", VALUE, "The relative error past which a result is inaccurate. Default 1e-9; 1e-6 on a grid."),
    ("requirements", _named(VALUE), "Named conditions, such as 'mttf >= 550 h' or 'change(mttf) >= -5 %'."),
    ("find", _named(_see("find")), "Named searches for the value at which a requirement is just met."),
    ("sensitivity", _list(VALUE), "Measures whose elasticity to every continuous parameter is wanted."),
    ("uncertainty", _see("uncertainty"), "Distributions of parameters, carried through to the measures."),
    ("cost", VALUE, "The cost of a scenario, as an expression over the parameters."),
    ("plots", _list(_either(VALUE, _see("plot"))), "The plots to draw in place of the usual ones."),
    extends=(_FILE,),
)
_EFFECT = _section(
    "an effect",
    ("when", VALUE, "The condition under which it applies. Default true."),
    ("do", _named(VALUE), "New values of state variables, all computed from the state before."),
    ("outcomes", _list(_see("outcome")), "Several results, each with a probability, in place of 'do'."),
)
_CASE = _section(
    "a case",
    ("rate", VALUE, "How often it happens."),
    ("mean_time", VALUE, "Its mean delay, in place of 'rate'. 0 means at once."),
    ("time", _see("distribution"), "Its delay as a distribution. The model is then simulated."),
    ("weight", VALUE, "Its share among instant events in the same state. Default 1."),
    ("stages", VALUE, "Make the delay Erlang with this many stages and the same mean."),
    ("per", VALUE, "How many clocks run, one for each unit. Default 1."),
    ("memory", _words("reset", "keep"), "Whether a clock restarts or pauses while 'when' is false. Default reset."),
    extends=(_EFFECT,),
)
_RANGE = _section(
    "a range",
    ("from*", VALUE, "The first value."),
    ("to*", VALUE, "The last value."),
    ("points", VALUE, "How many values. Without it and 'step': every whole number, or 101 times."),
    ("step", VALUE, "The distance between values, in place of 'points'."),
    ("scale", _words("linear", "log"), "Equal differences or equal ratios. Default linear."),
)
_DISTRIBUTION = _section(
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
_OBSERVATION = _section(
    "an observation",
    ("trials", VALUE, "The number of trials run."),
    ("failures", VALUE, "The failures in a test of fixed length."),
    ("first_failure_at", VALUE, "The trial at which a test that stops at its first failure failed."),
    ("hours", VALUE, "The time on test, in an MTBF study."),
)

SECTIONS = {
    "model": _section(
        "a model",
        _TIME_UNIT,
        _PARAMETERS,
        ("components", _named(_see("component")), "Blocks of identical units, which expand into rules."),
        ("crews", VALUE, "How many repairs go on at once, in the order of the blocks. Default: nobody waits."),
        ("works", VALUE, "The condition, over blocks, under which the system is up. Default: all in series."),
        ("state", _named(_either(VALUE, _see("variable"))), "Whole-number variables. A value alone is 'initial'."),
        ("formulas", _FORMULAS, "Named expressions over the state, for reuse."),
        ("events", _named(_see("event")), "What happens at random times."),
        ("schedule", _named(_see("action")), "What happens at fixed times."),
        ("failure", _FAILURE, "The condition under which the system is down, or named causes."),
        ("rewards", _FORMULAS, "Named expressions over the state whose expectation can be measured."),
        ("cut_set_over", _list(VALUE), "The variables that count in cut sets. Default all."),
        extends=(_FILE,),
    ),
    "parameter": _section(
        "a parameter",
        ("value*", VALUE, "A number, a quantity or an expression of other parameters."),
        ("label", TEXT, "Its name on axes and in reports."),
        ("source", TEXT, "Where the value comes from."),
        ("integer", FLAG, "Whether it must be a whole number."),
        ("min", VALUE, "Its least valid value."),
        ("max", VALUE, "Its greatest valid value."),
    ),
    "component": _section(
        "a component",
        ("count", VALUE, "The number of active units. Default 1."),
        ("needed", VALUE, "How many must work. Default all."),
        ("rate", VALUE, "The failure rate of one active unit."),
        ("mtbf", VALUE, "The mean life of one active unit, in place of 'rate'."),
        ("life", _DURATION, "The life of one active unit as a distribution, in place of 'rate'."),
        ("repair", _DURATION, "The mean repair time, or a distribution. Default: no repair."),
        ("crew", _words("shared", "none"), "'none' repairs without waiting for a crew. Default shared."),
        ("spares", VALUE, "The number of standby units. Default 0."),
        ("spare_rate", VALUE, "The failure rate of one standby unit. Default 0."),
        ("switch", _see("switch"), "How a spare comes in. Default: at once and surely."),
        ("common_cause", VALUE, "The share β of the rate that fails all working units together."),
        ("hidden", _see("hidden"), "Failures that wait for a proof test."),
        _FOR,
    ),
    "switch": _section(
        "a switch",
        ("probability", VALUE, "The chance that a switch-in works. Default 1."),
        ("time", _DURATION, "The mean switching time, or a distribution. Default 0."),
        ("interrupts", FLAG, "Whether the block is down while it waits for the spare. Default false."),
    ),
    "hidden": _section(
        "hidden failures",
        ("share", VALUE, "The share of failures that are hidden. Default 1."),
        ("test_interval*", VALUE, "The time between proof tests."),
        ("first_test", VALUE, "The time of the first test. Default: one interval."),
        ("coverage", VALUE, "The share of hidden failures that tests can find. Default 1."),
    ),
    "variable": _section(
        "a state variable",
        ("initial", VALUE, "The value at time 0."),
        ("min", VALUE, "The least value. Default 0."),
        ("max", VALUE, "The greatest value. Default none."),
        ("values", _list(VALUE), "Names in place of numbers. The first is initial."),
        ("faulty", _list(VALUE), "The named values that count in cut sets. Default: all but the initial one."),
        _FOR,
    ),
    "formula": _section("a formula or reward", ("value*", VALUE, "The expression."), _FOR),
    "event": _section(
        "an event",
        ("cases", _list(_see("case")), "Variants of the event. Every case that holds applies."),
        _FOR,
        extends=(_CASE,),
    ),
    "case": _CASE,
    "outcome": _section(
        "an outcome",
        ("probability*", VALUE, "Its chance. Those of one event add up to 1."),
        ("do", _named(VALUE), "New values of state variables. Default: no change."),
    ),
    "action": _section(
        "a scheduled action",
        ("every", VALUE, "The period."),
        ("first", VALUE, "The first time of a periodic action. Default: one period."),
        ("at", VALUE, "The time of an action that happens once, in place of 'every'."),
        _FOR,
        extends=(_EFFECT,),
    ),
    "cause": _section(
        "a cause of failure",
        ("when*", VALUE, "The condition."),
        ("severity", VALUE, "A rank from 1 to 10, for 'rpn'."),
        ("detection", VALUE, "A rank from 1 (sure to be detected) to 10, for 'rpn'."),
        _FOR,
    ),
    "distribution": _DISTRIBUTION,
    "study": _STUDY,
    "range": _RANGE,
    "time_range": _section(
        "a range of times",
        ("from", VALUE, "The first time. Default 0."),
        ("to*", VALUE, "The last."),
        extends=(_RANGE,),
    ),
    "markov": _section(
        "a markov study",
        ("model*", _either(VALUE, _see("model")), "A YAML or PRISM file, a library name, or the model itself."),
        ("failure", _FAILURE, "Replaces the model's failure condition."),
        ("method", _words("auto", "chain", "simulate"), "Default auto: the chain, unless the model has 'time'."),
        _SIMULATION,
        ("occurrence_scale", _list(VALUE), "Nine rising probabilities, at which occurrence ranks 2 to 10 begin."),
        ("time_unit", VALUE, "The unit of time in a PRISM model. Default h."),
        extends=(_STUDY,),
    ),
    "simulation": _section(
        "simulation settings",
        ("precision", VALUE, "The relative half-width of the 95% interval to reach. Default 1 %."),
        ("max_runs", VALUE, "The most runs for one estimate. Default 1e7."),
        ("max_events", VALUE, "The most events for one estimate. Default 2e8."),
        ("seed", VALUE, "The seed of the random numbers. Default 1."),
    ),
    "test_plan": _section(
        "a test_plan study",
        _PARAMETERS,
        _TIME_UNIT,
        ("target", VALUE, "The reliability that the system must show in one mission."),
        ("mtbf", VALUE, "The MTBF to show, in place of 'target'."),
        ("confidence*", VALUE, "One minus the consumer's risk."),
        ("allowed_failures", VALUE, "The failures that each element may have and still pass. Default 0."),
        ("elements", _named(_either(_see("element"), {"type": "null"})), "The elements in series. Default: one."),
        ("observed", _either(VALUE, _see("observation")), "A CSV or xlsx log, or the results of the only element."),
        ("stop_at_first_failure", FLAG, "Whether the logged tests were to stop at a failure. Default false."),
        ("works", VALUE, "The condition, over the elements' values, under which the system works."),
        ("runs", VALUE, "A table of runs from your own simulator, in place of 'works'."),
        ("simulation", _see("sampling"), "Settings of the simulation of redundancy."),
        ("lifetimes", VALUE, "The missions that each unit runs for. Default 1."),
        ("weibull_shape", VALUE, "The Weibull shape that 'lifetimes' assumes."),
        ("producer", _see("producer"), "A reliability that should pass, and the risk that it does not."),
        extends=(_OBSERVATION, _STUDY),
    ),
    "element": _section(
        "an element",
        ("redundancy", VALUE, "k: the chance that the system works although this condition is violated."),
        ("units", VALUE, "The number of identical units. Default 1."),
        ("needed", VALUE, "How many of them must work. Default 1."),
        ("cost", VALUE, "The cost of one trial. Default 1."),
        ("tolerance", _PAIR, "The allowed range of its value, [low, high]; null leaves a side open."),
        extends=(_OBSERVATION, _DISTRIBUTION),
    ),
    "observation": _OBSERVATION,
    "sampling": _section(
        "sampling settings",
        ("samples", VALUE, "The samples for each element. Default 1e5."),
        ("seed", VALUE, "The seed of the random numbers. Default 1."),
    ),
    "producer": _section(
        "the producer's side",
        ("reliability*", VALUE, "A system reliability above the target."),
        ("risk*", VALUE, "The greatest chance that such a system is rejected."),
    ),
    "time_reserve": _section(
        "a time_reserve study",
        _PARAMETERS,
        _TIME_UNIT,
        ("reserve*", _see("reserve"), "The time that repairs may take."),
        ("faults*", _named(_see("fault")), "The kinds of fault."),
        extends=(_STUDY,),
    ),
    "reserve": _section(
        "a reserve",
        ("per_repair", VALUE, "Granted afresh for every repair."),
        ("total", VALUE, "Shared by all repairs."),
    ),
    "fault": _section(
        "a kind of fault",
        ("rate*", VALUE, "How often it happens in working time."),
        ("repair*", _see("repair"), "What is known of its repair time."),
    ),
    "repair": _section(
        "a repair time",
        ("mean", VALUE, "The mean."),
        ("sd", VALUE, "The standard deviation. 0 is a fixed time."),
        ("second_moment", VALUE, "The mean square, in place of 'sd'."),
        ("max", VALUE, "The longest possible repair."),
        ("observed", _list(VALUE), "Repair times, or a CSV or xlsx table of them. Their moments are used."),
        ("column", VALUE, "The column of that table. Default: the one headed like 'repair time' or 'duration'."),
        extends=(_DISTRIBUTION,),
    ),
    "find": _section(
        "a search",
        ("vary*", VALUE, "The parameter."),
        ("between*", _PAIR, "The range to search, [low, high]."),
        ("require*", VALUE, "A requirement, by name or written out."),
    ),
    "uncertainty": _section(
        "uncertainty settings",
        ("parameters*", _named(_either(_see("distribution"), _see("field_data"))), "What is known of each parameter."),
        ("samples", VALUE, "The number of samples. Default 1024."),
        ("seed", VALUE, "The seed of the random numbers. Default 1."),
        ("level", VALUE, "The probability within the interval. Default 0.9."),
    ),
    "field_data": _section(
        "field data",
        ("failures*", VALUE, "The failures seen."),
        ("hours", VALUE, "The time in service: the parameter is a rate."),
        ("trials", VALUE, "The number of demands: the parameter is the chance of success."),
    ),
    "plot": _section(
        "a plot",
        ("measure*", VALUE, "An entry of 'measures', or a curve such as 'reliability'."),
        ("x", VALUE, "A swept parameter, or 'time' for a curve. Default: the first swept parameter."),
        ("y", VALUE, "A second swept parameter, which makes a heat map."),
        ("group", VALUE, "A swept parameter, or 'scenario', with a line for each of its values."),
        ("x_scale", _words("linear", "log"), "Default: chosen from the values."),
        ("y_scale", _words("linear", "log"), "Default: chosen from the values."),
        ("title", TEXT, "The heading of the plot."),
    ),
    "config": _section(
        "config.yaml",
        ("studies", _list(TEXT), "The names of the studies to run. Default all."),
        ("plot_formats", _list(_words("png", "svg", "pdf")), "The files written for each plot. Default png and svg."),
        ("dpi", VALUE, "The resolution of PNG files. Default 150."),
        ("limits", _named(VALUE), "Changed limits on the size of inputs."),
    ),
}

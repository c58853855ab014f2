"""The workloads in Storm. stormpy is GPL, so only the benchmarks import it."""

from collections.abc import Iterable
from typing import Any

import stormpy
from workloads import as_file

DATA_LINK = """ctmc
const double Lk;
module link
  main : [0..5] init 5; spare : [0..3] init 3; sw : [0..1] init 1;
  [] main > 0 -> main * 2.4158e-3 : (main' = main - 1);
  [] spare > 0 -> spare * 1.8e-4 : (spare' = spare - 1);
  [] main < 5 & spare > 0 -> 0.99 * {rate} : (main' = main + 1) & (spare' = spare - 1)
    + 0.01 * {rate} : (spare' = spare - 1);
  [] sw = 1 -> Lk : (sw' = 0);
endmodule
label "failure" = main < 3 | sw = 0;
"""


def shared_crew(groups: int, repair: bool = True) -> str:
    names = [f"d{g}" for g in range(1, groups + 1)]
    lines = ["ctmc", "module crew", *(f"{name} : [0..9] init 0;" for name in names)]
    for position, name in enumerate(names):
        lines.append(f"[] {name} < 9 -> (9 - {name}) * {position + 1}e-4 : ({name}' = {name} + 1);")
        if repair:
            first = "".join(f" & {other} = 0" for other in names[:position])
            lines.append(f"[] {name} > 0{first} -> 0.1 : ({name}' = {name} - 1);")
    failure = " | ".join(f"{name} >= 3" for name in names) if repair else f"{' + '.join(names)} >= {4 * groups}"
    return "\n".join([*lines, "endmodule", f'label "failure" = {failure};', ""])


def environment(setting: str) -> Any:
    """'sound' guarantees its precision. The others are quicker where they work, and are judged by their answers."""
    made = stormpy.environments.sound() if setting == "sound" else stormpy.Environment()
    kinds, solver = stormpy.environments.EquationSolverType, made.solver()
    if setting != "sound":
        solver.set_linear_equation_solver_type(
            {"topological": kinds.TOPOLOGICAL, "native": kinds.NATIVE, "gmres": kinds.GMMXX, "direct": kinds.EIGEN}[
                setting
            ]
        )
    solver.native().precision = solver.min_max().precision = stormpy.Rational(
        "1/1000000000" if setting == "sound" else "1/100000000000"
    )
    made.model_tolerance = 1e-9
    return made


def _parsed(text: str, question: str) -> tuple[Any, Any]:
    program = stormpy.parse_prism_program(str(as_file(text, ".prism")), prism_compatibility=True)
    return program, stormpy.parse_properties(question, program)


def check(text: str, question: str, setting: str) -> float:
    program, properties = _parsed(text, question)
    model = stormpy.build_model(program, properties)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True, environment=environment(setting))
    return float(result[model.initial_states[0]])


def sweep(switch_rate: int, question: str, points: Iterable[float], setting: str) -> list[float]:
    """The parametric model is built once. 'formula' also solves it once, as a rational function of Lk."""
    import stormpy.pars

    program, properties = _parsed(DATA_LINK.format(rate=switch_rate), question)
    model = stormpy.build_model[stormpy.RationalFunction](program, properties)
    (parameter,), start = model.collect_all_parameters(), model.initial_states[0]
    valuations = ({parameter: stormpy.RationalFunctionCoefficient(point)} for point in points)
    if setting == "formula":
        formula = stormpy.model_checking(model, properties[0], only_initial_states=True)[start]
        return [float(formula.evaluate(valuation)) for valuation in valuations]
    instantiator, options = stormpy.pars.ModelInstantiator(model), environment(setting)
    solved = (
        stormpy.model_checking(
            instantiator.instantiate(one), properties[0], only_initial_states=True, environment=options
        )
        for one in valuations
    )
    return [result[start].value for result in solved]


def exactly(text: str, question: str) -> float:
    program, properties = _parsed(text, question)
    model = stormpy.build_model[stormpy.Rational](program, properties)
    return float(stormpy.model_checking(model, properties[0])[model.initial_states[0]])

"""Messages for what a kernel found wrong, with the event and the state in them."""

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.engines.rules import machine
from relia.engines.rules.program import AMOUNT, END_BRANCH, FIRST_BRANCH, INSTANT, Program


def explain(program: Program, status: int, where: int, registers: Array, ranges: Array) -> InputError:
    """`where` is the rule, the branch or the cause, and `registers` are those of the state in question."""
    model, tables = program.model, program.tables
    state = f"in the state ({model.describe(registers[: len(model.variables)])})"
    undefined = "Look for a division by zero, or the root or logarithm of a negative number."
    if status == machine.BAD_CAUSE:
        cause = model.causes[where]
        return InputError(f"the failure condition '{cause.name}' is undefined {state}", undefined, cause.when.place)
    if status == machine.BAD_UPDATE:
        return _bad_update(program, where, registers, ranges, state)
    rule, row = program.rules[where], tables.rules[where]
    event = f"the event '{rule.event}'"
    if status == machine.ENDLESS:
        remedy = "Give one of the events in the loop a delay above 0."
        return InputError(f"{event} is in a loop of instant events that cannot be left, {state}", remedy, rule.place)
    if status == machine.BAD_CONDITION:
        return InputError(f"the condition of {event} is undefined {state}", undefined, rule.place)
    if status == machine.BAD_RATE:
        what = "number of clocks" if rule.time else "weight" if registers[row[INSTANT]] == 1 else "rate"
        wanted = "a whole number" if rule.time else "finite"
        remedy = f"It must be {wanted} and not negative: correct it, or rule this state out with 'when'."
        return InputError(f"{event} has the {what} {registers[row[AMOUNT]]:.12g} {state}", remedy, rule.place)
    chances = registers[tables.branches[row[FIRST_BRANCH] : row[END_BRANCH], 0]]
    listed = ", ".join(f"{chance:.12g}" for chance in chances)
    remedy = "Each must lie between 0 and 1 and their sum must be 1; write the last as 1 minus the others."
    return InputError(
        f"the outcomes of {event} have the probabilities {listed} {state}", remedy, rule.branches[0].place
    )


def _bad_update(program: Program, branch: int, registers: Array, ranges: Array, state: str) -> InputError:
    rule, written = program.branches[branch]
    _, first, end = program.tables.branches[branch]

    def is_bad(position: int, value: float) -> bool:
        return not (
            abs(value) < 1e300
            and abs(value - round(value)) <= 1e-9
            and ranges[position, 0] <= round(value) <= ranges[position, 1]
        )

    changes = ((position, float(registers[register])) for position, register in program.tables.updates[first:end])
    position, value = next(change for change in changes if is_bad(*change))
    variable, (low, high) = program.model.variables[position], ranges[position]
    cause = f"the event '{program.rules[rule].event}' sets '{variable.name}' to {value:.12g} {state}"
    if low <= value <= high:
        return InputError(cause, "State variables are whole numbers: use floor() or ceil().", written.place)
    remedy = f"Its range is {low:.0f} to {high:.0f}: guard the event with 'when', or change 'min' or 'max'."
    return InputError(cause, remedy, written.place)

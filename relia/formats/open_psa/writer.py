"""A model of blocks as an Open-PSA file."""

import re
from collections.abc import Iterable, Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from relia.core.errors import InputError
from relia.core.text import printable
from relia.inputs.distributions import Distribution
from relia.inputs.expression import Expr, evaluate, fold, names_in
from relia.inputs.scope import Quantity
from relia.inputs.units import hours_in
from relia.model.blocks import MISSION_TIME, Block
from relia.model.system import System, unused_name
from relia.numerics.diagrams.circuit import ALL, AT_LEAST, LITERAL, TRUE, Circuit

_MOST_UNITS = 1000
_TAGS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "**": "pow", "%": "mod", "==": "eq", "!=": "df"}
_TAGS |= {"<": "lt", ">": "gt", "<=": "leq", ">=": "geq", "if": "ite"}


def _element(tag: str, *children: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element


def _float(value: float) -> Element:
    return _element("float", value=repr(float(value)))


class OpenPsaWriter:
    """The variables of `circuit` are the system's blocks, and true where those are down."""

    def __init__(self, system: System, circuit: Circuit, values: Mapping[str, float], time_unit: str) -> None:
        self.system, self.circuit, self.values, self.hours = system, circuit, values, float(hours_in(time_unit))
        self.tree, self.data, self.taken = (
            _element("define-fault-tree", name="Model"),
            _element("model-data"),
            set[str](),
        )
        self.references: dict[int, tuple[str, str]] = {}

    def _define(self, holder: Element, kind: str, title: str, *content: Element) -> str:
        """The format's names are narrower than ours, so a changed one is kept as the label."""
        plain = re.sub(r"-*[^A-Za-z0-9_-]+-*|--+", "-", title.replace("+", "-and-")).strip("-")
        self.taken.add(name := unused_name(plain if re.match("[A-Za-z_]", plain) else f"_{plain}", self.taken))
        element = SubElement(holder, f"define-{kind}", name=name)
        if name != title:
            SubElement(element, "label").text = printable(title)
        element.extend(content)
        return name

    def _value(self, given: Quantity | Expr) -> float:
        return float(evaluate(given.expr if isinstance(given, Quantity) else given, self.values))

    def _formula_of_time(self, root: Expr) -> Element:
        def visit(expr: Expr, args: list[Element]) -> Element:
            if MISSION_TIME not in names_in(expr):
                return _float(self._value(expr))
            if expr.op in ("complement", "expm1"):
                pair = (_float(1), *args) if expr.op == "complement" else (_element("exp", *args), _float(1))
                return _element("sub", *pair)
            if expr.op == "periodic_test" and self._value(expr.args[6]) == 0:
                is_instant = self._value(expr.args[2]) == float("inf")
                args = [args[position] for position in ((0, 3, 4, 10) if is_instant else (0, 2, 3, 4, 10))]
            tag = "system-mission-time" if expr.op == "name" else _TAGS.get(expr.op, expr.op.replace("_", "-"))
            return _element(tag, *args)

        return fold(root, visit)

    def _law(self, block: Block) -> Element:
        time, hidden, repair = _element("system-mission-time"), block.hidden, block.repair
        crews, rate = self.system.crews_of(block), block.constant_rate
        if block.chance_down:
            return self._formula_of_time(block.chance_down)
        if isinstance(block.life, Distribution) and block.life.family == "weibull" and not (repair or hidden):
            _, shape, scale, _ = block.life.duration(self.values)
            return _element("Weibull", _float(scale * self.hours), _float(shape), _float(0), time)
        partly = hidden and any(one and self._value(one) != 1 for one in (hidden.share, hidden.coverage))
        if not rate or block.spares or block.common_cause or crews or partly or isinstance(repair, Distribution):
            cause = f"Open-PSA has no law for '{block.name}'"
            raise InputError(
                cause,
                "It takes independent parts: with a probability, a rate, a repair, a full test or a Weibull life.",
                block.place,
            )
        rates = [_float(self._value(rate) / self.hours)]
        rates += [_float(1 / self._value(repair) / self.hours)] if repair and self._value(repair) else []
        if hidden:
            times = (
                self._value(one) * self.hours
                for one in (hidden.test_interval, hidden.first_test or hidden.test_interval)
            )
            return _element("periodic-test", *rates, *map(_float, times), time)
        if repair:
            return _element("GLM", _float(0), *rates, time) if len(rates) > 1 else _float(0)
        return _element("exponential", *rates, time)

    def _block(self, block: Block) -> tuple[str, str]:
        count = int(self._value(block.units))
        fatal = count - int(self._value(block.needed or block.units)) + 1
        if count == fatal == 1:
            return "basic-event", self._define(self.data, "basic-event", block.name, self._law(block))
        if count > _MOST_UNITS:
            raise InputError(
                f"'{block.name}' has more than {_MOST_UNITS} units", "Export a smaller model.", block.place
            )
        units = (
            self._define(self.data, "basic-event", f"{block.name}.{k + 1}", self._law(block)) for k in range(count)
        )
        return "gate", self._define(
            self.tree, "gate", block.name, _vote(fatal, [_element("basic-event", name=one) for one in units])
        )

    def _reference(self, signal: int) -> Element:
        if signal <= TRUE:
            return _element("constant", value=str(bool(signal)).lower())
        if signal not in self.references:
            return _element("not", self._reference(signal ^ 1))
        return _element(self.references[signal][0], name=self.references[signal][1])

    def _add_gates(self, roots: Iterable[int], titles: Mapping[int, str]) -> None:
        """Each is written in the sense in which it is false at rest, as an engineer would."""
        gates, needed = self.circuit.gates, {root >> 1 for root in roots}
        for number in range(max(needed, default=0), 0, -1):
            needed |= {one >> 1 for one in gates[number].inputs} if number in needed else set()
        for number in sorted(needed - {0}):
            gate, flip = gates[number], self.circuit.at_rest(2 * number)
            if gate.kind == LITERAL:
                self.references[2 * number] = self._block(self.system.blocks[gate.detail[0]])
                continue
            if gate.kind not in (ALL, AT_LEAST):
                raise InputError("a network cannot be written as a fault tree", "Export a model without one.")
            count, inputs = len(gate.inputs), []
            for position, signal in enumerate(gate.inputs):
                inputs.append(self._reference(signal ^ flip))
                if signal in gate.inputs[:position]:
                    inputs[-1] = _element("gate", name=self._define(self.tree, "gate", "again", inputs[-1]))
            least = count if gate.kind == ALL else gate.detail
            title = titles.get(2 * number + flip, f"G{number}")
            self.references[2 * number + flip] = (
                "gate",
                self._define(self.tree, "gate", title, _vote(count - least + 1 if flip else least, inputs)),
            )

    def text(self, top: int | None, gates: Mapping[str, int], sequences: Mapping[str, int]) -> str:
        title = self.system.rules.causes[0].name if len(self.system.rules.causes) == 1 else "top"
        titles = {signal: name for name, signal in gates.items() if signal != top}
        self._add_gates([*sequences.values(), *([] if top is None else [top])], titles)
        if top is not None:
            self._define(self.tree, "gate", title, self._reference(top))
        root = _element("opsa-mef", *self._event_tree(sequences), self.tree, self.data)
        ElementTree.indent(root)
        return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, "us-ascii", xml_declaration=False).decode()}\n'

    def _event_tree(self, sequences: Mapping[str, int]) -> list[Element]:
        """As one fork. The format has no place for the initiators' frequencies."""
        if not sequences:
            return []
        tree, fork = _element("define-event-tree", name="Sequences"), Element("fork", {"functional-event": "Outcome"})
        SubElement(tree, "define-functional-event", name="Outcome")
        for title, signal in sequences.items():
            name = self._define(tree, "sequence", title)
            fork.append(
                _element(
                    "path",
                    _element("collect-formula", self._reference(signal)),
                    _element("sequence", name=name),
                    state=name,
                )
            )
        tree.append(_element("initial-state", fork))
        return [Element("define-initiating-event", {"name": "Initiator", "event-tree": "Sequences"}), tree]


def _vote(least: int, inputs: list[Element]) -> Element:
    if least > len(inputs):
        return _element("constant", value="false")
    if len(inputs) == 1:
        return inputs[0]
    return (
        _element("or" if least == 1 else "and", *inputs)
        if least in (1, len(inputs))
        else _element("atleast", *inputs, min=str(least))
    )

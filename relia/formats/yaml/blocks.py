"""The block shorthand, expanded into ordinary rules. Each part of the expansion keeps the line that it came from."""

import re
from typing import Any

from relia.inputs.dimensions import PLAIN, RATE, TIME
from relia.inputs.expression import ONE
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope, declare
from relia.model.rules import Demand, is_probability, whole_between

_MOST_UNITS = 1e9


def expand_components(root: Node, scope: Scope) -> tuple[Node, list[Demand]]:
    """The model without `components`, `crews` and `works`; and what the blocks' values must satisfy."""
    fields = dict(root.mapping())
    nodes, crews, works = entries_of(fields, "components"), fields.pop("crews", None), fields.pop("works", None)
    holder = fields.pop("components", root)
    if crews and not nodes:
        raise crews.key_error("'crews' needs 'components'", "Add components, or remove it.")
    demands = [whole_between(scope.read(crews), 0, _MOST_UNITS, "a whole number, 0 or more")] if crews else []
    blocks, waiting = list[_Block](), ""
    for text, node in nodes.items():
        block = _Block(declare(text, node, scope.names), node, scope, demands)
        waiting = block.expand(_term(crews) if crews else "", waiting)
        blocks.append(block)
    if blocks and "cut_set_over" not in fields:
        counted = [name for block in blocks for name in block.counted]
        fields["cut_set_over"] = holder.derive([*counted, *entries_of(fields, "state")])
    for section in ("state", "formulas", "events", "schedule"):
        made = {name: node for block in blocks for name, node in block.sections[section].items()}
        for name, node in entries_of(fields, section).items():
            if name in made:
                raise node.key_error(f"'{name}' is also made by a component", "Rename it.")
        if made:
            fields[section] = holder.derive(made | entries_of(fields, section))
    if works:
        own = fields.get("failure", works.derive({}))
        causes = own.mapping() if own.is_mapping else {"failure": own}
        fields["failure"] = works.derive({"system down": f"not ({works.text()})"} | causes)
    elif blocks and "failure" not in fields:
        fields["failure"] = holder.derive({f"{b.name} down": b.node.derive(f"not {b.name}") for b in blocks})
    return root.derive(fields), demands


def _term(node: Node) -> str:
    return node.text() if re.fullmatch(r"[\w.]+", node.text()) else f"({node.text()})"


class _Block:
    def __init__(self, name: str, node: Node, scope: Scope, demands: list[Demand]) -> None:
        self.name, self.node, self.scope, self.demands = name, node, scope, demands
        self.fields = node.fields("component")
        self.switch = self.fields["switch"].fields("switch") if "switch" in self.fields else {}
        self.hidden = self.fields["hidden"].fields("hidden") if "hidden" in self.fields else {}
        self.sections: dict[str, dict[str, Node]] = {key: {} for key in ("state", "formulas", "events", "schedule")}
        self.working, self.spares = f"{name}_working", f"{name}_spares"
        self.has_spares = "spares" in self.fields
        self.counted = [self.working, self.spares] if self.has_spares else [self.working]
        for key in ("spare_rate", "switch"):
            if key in self.fields and not self.has_spares:
                raise self.fields[key].key_error(f"'{key}' needs 'spares'", "Add 'spares', or remove it.")

    def add(self, section: str, name: str, data: Any, origin: Node | None = None) -> None:
        self.sections[section][name] = (origin or self.node).derive(data)

    def checked(self, node: Node, power: int) -> str:
        self.scope.read(node, power)
        return _term(node)

    def probability(self, fields: dict[str, Node], key: str) -> str:
        if key not in fields:
            return ""
        self.demands.append(is_probability(self.scope.read(fields[key], PLAIN)))
        return _term(fields[key])

    def delay(self, node: Node) -> dict[str, Node]:
        return {"time" if node.is_mapping else "mean_time": node}

    def expand(self, crews: str, waiting: str) -> str:
        """`waiting` names the failed units in earlier blocks that need a crew. Returns the same for the next block."""
        name, fields = self.name, self.fields
        sizes = self.scope.read_all(fields, dict.fromkeys(("count", "needed", "spares"), PLAIN))
        for key, quantity in sizes.items():
            most = (sizes["count"].expr if "count" in sizes else ONE) if key == "needed" else _MOST_UNITS
            wanted = (
                "a whole number, " + {"count": "1 or more", "needed": "from 0 to 'count'", "spares": "0 or more"}[key]
            )
            self.demands.append(whole_between(quantity, key == "count", most, wanted))
        count = _term(fields["count"]) if "count" in fields else "1"
        self.add("state", self.working, {"initial": count, "max": count}, fields.get("count"))
        if self.has_spares:
            self.add("state", self.spares, {"initial": fields["spares"], "max": fields["spares"]}, fields["spares"])
        self._failures()
        unseen = [variable for variable in self.sections["state"] if variable in (f"{name}_hidden", f"{name}_never")]
        self.add("formulas", f"{name}_vacant", " - ".join([count, self.working, *unseen]))
        units = f"{count} + {_term(fields['spares'])}" if self.has_spares else count
        self.add("formulas", f"{name}_failed", " - ".join([units, *self.sections["state"]]))
        ready = self.working
        if self.has_spares:
            self._switching()
            if not ("interrupts" in self.switch and self.switch["interrupts"].flag()):
                ready += f" + min({self.spares}, {name}_vacant)"
        self.add("formulas", name, f"{ready} >= {_term(fields['needed']) if 'needed' in fields else count}")
        if self.hidden:
            self._proof_test()
        return self._repair(crews, waiting) if "repair" in fields else waiting

    def _effect(self, variable: str, lost: str, suffix: str = "") -> dict[str, Any]:
        """Units leave `variable`. A hidden fault is marked as findable or not when it happens, never at the test."""
        leave = {variable: "0" if lost == variable else f"{variable} - 1"}
        if not self.hidden:
            return {"do": leave}
        share, coverage = self.probability(self.hidden, "share"), self.probability(self.hidden, "coverage")
        chances = {"hidden": [share, coverage]} | ({"never": [share, f"(1 - {coverage})"]} if coverage else {})
        outcomes: list[dict[str, Any]] = [{"probability": f"1 - {share}", "do": leave}] if share else []
        for kind, factors in chances.items():
            counter = f"{self.name}_{kind}{suffix}"
            self.add("state", counter, "0", self.fields["hidden"])
            probability = " * ".join(filter(None, factors)) or "1"
            outcomes.append({"probability": probability, "do": leave | {counter: f"{counter} + {lost}"}})
        return {"outcomes": outcomes} if len(outcomes) > 1 else {"do": outcomes[0]["do"]}

    def _failures(self) -> None:
        name, fields = self.name, self.fields
        key = self.node.one_of("rate", "mtbf", "life")
        life, beta = fields[key], self.probability(fields, "common_cause")
        if life.is_mapping and key == "life":
            if beta:
                cause = "a common cause is a share of a constant rate"
                raise fields["common_cause"].error(cause, "Give 'rate' in place of 'life', or write an event for it.")
            timing: dict[str, Any] = {"per": self.working, "time": life}
        else:
            rate = self.checked(life, RATE) if key == "rate" else f"(1 / {self.checked(life, TIME)})"
            timing = {
                "when": f"{self.working} > 0",
                "rate": f"{self.working} * {(f'(1 - {beta}) * ' if beta else '')}{rate}",
            }
        self.add("events", f"{name} fails", timing | self._effect(self.working, "1"), life)
        if beta:
            together = timing | {"rate": f"{beta} * {rate}"} | self._effect(self.working, self.working)
            self.add("events", f"{name} common cause", together, fields["common_cause"])
        if "spare_rate" in fields and fields["spare_rate"].text() != "0":
            timing = {
                "when": f"{self.spares} > 0",
                "rate": f"{self.spares} * {self.checked(fields['spare_rate'], RATE)}",
            }
            self.add(
                "events",
                f"{name} spare fails",
                timing | self._effect(self.spares, "1", "_spares"),
                fields["spare_rate"],
            )

    def _switching(self) -> None:
        used = {self.spares: f"{self.spares} - 1"}
        comes_in = used | {self.working: f"{self.working} + 1"}
        event: dict[str, Any] = {"when": f"{self.name}_vacant > 0 and {self.spares} > 0"}
        event |= self.delay(self.switch.get("time", self.node.derive("0")))
        if chance := self.probability(self.switch, "probability"):
            event["outcomes"] = [{"probability": chance, "do": comes_in}, {"probability": f"1 - {chance}", "do": used}]
        else:
            event["do"] = comes_in
        self.add("events", f"{self.name} spare is switched in", event, self.fields.get("switch"))

    def _proof_test(self) -> None:
        updates: dict[str, str] = {}
        for counter, home in ((f"{self.name}_hidden", self.working), (f"{self.name}_hidden_spares", self.spares)):
            if counter in self.sections["state"]:
                updates |= {counter: "0"} | ({} if "repair" in self.fields else {home: f"{home} + {counter}"})
        timing = {"every": self.hidden["test_interval"]} | (
            {"first": self.hidden["first_test"]} if "first_test" in self.hidden else {}
        )
        self.add("schedule", f"{self.name} proof test", timing | {"do": updates}, self.fields["hidden"])

    def _repair(self, crews: str, waiting: str) -> str:
        name, repair = self.name, self.fields["repair"]
        own_crew = "crew" in self.fields and self.fields["crew"].choice(("shared", "none")) == "none"
        busy = f"{name}_failed"
        if crews and not own_crew:
            busy = f"min({busy}, max(0, {crews} - {waiting}))" if waiting else f"min({busy}, {crews})"
            self.add("formulas", f"{name}_queue", f"{waiting} + {name}_failed" if waiting else f"{name}_failed")
            waiting = f"{name}_queue"
        self.add("formulas", f"{name}_in_repair", busy)
        updates = {self.working: f"{self.working} + 1"}
        if self.has_spares:
            vacant = f"{name}_vacant"
            updates = {
                self.working: f"{self.working} + ({vacant} > 0)",
                self.spares: f"{self.spares} + ({vacant} == 0)",
            }
        self.add(
            "events", f"{name} is repaired", {"per": f"{name}_in_repair", **self.delay(repair), "do": updates}, repair
        )
        return waiting

"""A rule model with its states listed, for formats that need them."""

from dataclasses import dataclass

from relia.core.arrays import Array
from relia.numerics.chains.chain import Chain


@dataclass(frozen=True)
class ReachedStates:
    """`states` is [state, variable], the initial one first. `fired` says for each rule whether it ever fires."""

    states: Array
    fired: Array


@dataclass(frozen=True)
class ExplicitChain:
    """One scenario's chain without its instant states, with events going on after failure.

    `states` is [state, variable]. By state, `cause` is the first that holds or −1, and `start` the initial chance.
    """

    chain: Chain
    states: Array
    cause: Array
    start: Array
    # Whether the system fails in a state that is left at once, and that the chain therefore lacks.
    fails_in_passing: bool

"""A chain's generator in Matrix Market form. Comments give each state, and the starting distribution."""

import io

import scipy

from relia.model.explicit import ExplicitChain
from relia.model.rules import RuleModel


def to_matrix_market(model: RuleModel, explicit: ExplicitChain) -> str:
    chain, comments = explicit.chain, []
    for row, (state, cause, start) in enumerate(zip(explicit.states, explicit.cause, explicit.start, strict=True), 1):
        down = "; down" if cause >= 0 else ""
        initial = f"; initial probability {start:.17g}" if start else ""
        comments.append(f" {row}: {model.describe(state)}{down}{initial}")
    rates = scipy.sparse.coo_array((chain.rates[0], (chain.sources(), chain.indices)), (chain.size, chain.size))
    generator, file = (rates - scipy.sparse.diags_array(chain.outflow()[0])).tocoo(), io.BytesIO()
    scipy.io.mmwrite(file, generator, "\n".join(comments), precision=17, symmetry="general")
    return file.getvalue().decode()

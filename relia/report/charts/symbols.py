"""The gate symbols of IEC 61025, as outlines in a square from −1 to 1."""

import numpy as np

from relia.core.arrays import Array

_HALF = np.linspace(0, np.pi, 21)
_STEP = np.linspace(0, 1, 11)
_CIRCLE = np.column_stack([np.cos(2 * _HALF), np.sin(2 * _HALF)])
_AND = np.vstack([[1, -1], np.column_stack([np.cos(_HALF), np.sin(_HALF)]), [-1, -1]])
_SIDE = np.column_stack([np.cos(_STEP * np.pi / 2) ** 0.8, 2 * _STEP - 1])
_FLOOR = np.column_stack([-np.cos(_HALF), 0.45 * np.sin(_HALF) - 1])
_OR = np.vstack([_SIDE, _SIDE[::-1] * [-1, 1], _FLOOR])
_WEDGE = np.array([[-1, -1], [0, 1], [1, -1]])
_OUTLINES = {
    "and": [_AND],
    "or": [_OR],
    "xor": [_OR, _WEDGE],
    "in_order": [_AND, _WEDGE],
    "not": [_CIRCLE * 0.6, np.array([[-0.42, -0.42], [0.42, 0.42]])],
    "event": [_CIRCLE * 0.8 + [0, 0.2]],
    "folded": [np.vstack([_WEDGE, _WEDGE[:1]])],
}


def outlines(symbol: str) -> tuple[list[Array], str]:
    """The first is closed. A symbol that has no shape of its own is a box with its words."""
    box = np.array([[-1.9, -0.8], [1.9, -0.8], [1.9, 1], [-1.9, 1]])
    return (_OUTLINES[symbol], "") if symbol in _OUTLINES else ([box], symbol)

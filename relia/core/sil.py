"""The bands of IEC 61508-1, tables 2 and 3: the values below which SIL 4, 3, 2 and 1 lie."""

PFD_EDGES = (1e-4, 1e-3, 1e-2, 1e-1)
PFH_EDGES_PER_HOUR = (1e-8, 1e-7, 1e-6, 1e-5)


BAND_CAVEAT = (
    "A SIL band is only the probabilistic part of a claim: architecture and systematic capability also limit it."
)


def sil_name(level: float) -> str:
    return f"SIL {level:g}" if level else "no SIL"


SIL_NAMES = tuple(map(sil_name, range(5)))

"""What stops a diagram."""


class DiagramTooLarge(Exception):
    """Without a reason and a `remedy` of its own, it is past the limit of its nodes."""

    remedy = ""

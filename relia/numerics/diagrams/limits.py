"""What stops a diagram."""


class DiagramTooLarge(Exception):
    """It is past the limit of its nodes."""


class TooWide(Exception):
    """A network's frontier has more nodes than there are slots. The arguments are those two numbers."""

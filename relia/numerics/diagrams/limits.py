"""What stops a diagram."""


class DiagramTooLarge(Exception):
    pass

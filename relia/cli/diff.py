"""`relia diff`."""

from argparse import Namespace

from relia.core.text import printable
from relia.report.text.diff import differences


def diff(arguments: Namespace) -> int:
    for line in differences(arguments.old, arguments.new):
        print(printable(line))
    return 0

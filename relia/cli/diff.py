"""`relia diff`."""

from argparse import Namespace
from typing import Any

import pandas as pd

from relia.api import run_study
from relia.core.stopping import interruptibly
from relia.core.text import printable
from relia.pipeline.storage import write_text
from relia.report.pages.templating import render
from relia.report.text.diff import reviews


def _summary(study: dict[str, Any]) -> pd.DataFrame:
    return interruptibly(lambda: run_study(study, curves=False).summary)


def diff(arguments: Namespace) -> int:
    found = []
    for review in reviews(arguments.old, arguments.new, _summary if arguments.causes or arguments.page else None):
        print(*map(printable, review.lines()), sep="\n")
        found.append(review)
    if arguments.page:
        write_text(arguments.page, render("review.html", reviews=found, old=arguments.old, new=arguments.new))
    return 0

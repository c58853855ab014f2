"""The `relia` command."""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

from relia.core.errors import explain_trouble
from relia.core.limits import Limits
from relia.core.stopping import STOPPED, STOPPED_STATUS, end_now
from relia.core.terminal import say
from relia.core.version import __version__

# The module of each subcommand. This is a seam: only the one that runs is imported.
_MODULES = {"init": "workspace", "schema": "workspace", "run": "run", "watch": "watch", "diff": "diff"}
_MODULES |= dict.fromkeys(("check", "expand", "export"), "inspect")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="relia", description="Reliability models, test plans and time reserves.")
    parser.add_argument("--version", action="version", version=f"relia {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, reads_files: bool = True) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".", allow_abbrev=False)
        if reads_files:
            made.add_argument(
                "--limit", action="append", default=[], metavar="NAME=N", help="change a limit on the size of inputs"
            )
        return made

    init = command("init", "make a workspace with examples", reads_files=False)
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--empty", action="store_true", help="leave the examples out")
    run = command("run", "run study files, and print their tables and answers; other flags pass to Snakemake")
    run.add_argument("studies", type=Path, nargs="+", metavar="STUDY")
    run.add_argument(
        "--results", type=Path, default=Path("results"), metavar="DIR", help="where results go (default: results)"
    )
    run.add_argument("--cores", "-c", default="all", metavar="N", help="how many cores to use (default: all)")
    run.add_argument("--strict", action="store_true", help="fail if a scenario misses a requirement")
    command("watch", "solve studies again whenever one of their files is saved, and print what moved").add_argument(
        "studies", type=Path, nargs="+", metavar="STUDY"
    )
    command("check", "validate models and studies without solving them").add_argument(
        "files", type=Path, nargs="+", metavar="FILE"
    )
    expand, export = (
        command("expand", "print a model as plain rules"),
        command("export", "write a model for another tool"),
    )
    for made in (expand, export):
        made.add_argument("model", type=Path, metavar="MODEL", help="a model file, or a study for its first scenario")
        made.add_argument(
            "--set", action="append", default=[], metavar="NAME=VALUE", help="give a parameter of a model file a value"
        )
    export.add_argument(
        "--to",
        choices=("prism", "mtx", "open-psa"),
        required=True,
        help="PRISM's language, the generator as Matrix Market, or a fault tree",
    )
    export.add_argument("--output", "-o", type=Path, metavar="FILE", help="write here instead of standard output")
    diff = command("diff", "compare two result folders", reads_files=False)
    diff.add_argument("old", type=Path, metavar="OLD")
    diff.add_argument("new", type=Path, metavar="NEW")
    diff.add_argument("--causes", action="store_true", help="solve again to say how much each changed input caused")
    diff.add_argument("--page", type=Path, metavar="FILE", help="write a page for a change review, with the causes")
    command("schema", "print the JSON Schema of a kind of file", reads_files=False).add_argument(
        "file", choices=("model", "study", "config")
    )
    return parser


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    arguments, extra = parser.parse_known_args(argv)
    if extra and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    arguments.extra = extra
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", **({} if stream.isatty() else {"encoding": "utf-8"}))
    try:
        flags = dict(setting.partition("=")[::2] for setting in getattr(arguments, "limit", []))
        arguments.limits = Limits.read(flags).over(Limits.from_variables(os.environ))
        module = import_module(f"relia.cli.{_MODULES[arguments.command]}")
        return int(getattr(module, arguments.command)(arguments))
    except KeyboardInterrupt:
        say(STOPPED)
        end_now(STOPPED_STATUS)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("RELIA_DEBUG"):
            raise
        say(f"error: {explain_trouble(error)}")
        return 1

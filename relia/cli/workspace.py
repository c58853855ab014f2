"""`relia init` and `relia schema`."""

import json
from argparse import Namespace
from pathlib import Path

from relia.core.errors import InputError, Place
from relia.inputs.files import bundled_folder
from relia.pipeline.storage import write_text
from relia.study.schema import FILES, json_schema


def init(arguments: Namespace) -> int:
    source, folder = bundled_folder(), arguments.folder
    patterns = [
        "Snakefile",
        "profiles/default/config.yaml",
        "workflow/profiles/slurm/config.yaml",
        "config/config.yaml",
    ]
    if not arguments.empty:
        patterns += ["config/models/*.*", "config/studies/*.*", "config/tables/*.*"]
    paths = (path for pattern in patterns for path in source.glob(pattern))
    texts = {path.relative_to(source): path.read_text(encoding="utf-8") for path in paths}
    texts |= {Path("config", "schemas", f"{name}.json"): _schema_text(name) for name in FILES}
    for name, text in texts.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            cause = "this file exists, and would be overwritten"
            raise InputError(cause, "Choose a new or empty folder.", Place(str(folder / name)))
    for part in ("config/models", "config/studies", "results"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_text(folder / name, text)
    print(f"Made a workspace in '{folder}'. Studies go in config/studies; run them there with: snakemake --cores all")
    return 0


def _schema_text(name: str) -> str:
    return json.dumps(json_schema(name), indent=1, ensure_ascii=False) + "\n"


def schema(arguments: Namespace) -> int:
    print(_schema_text(arguments.file), end="")
    return 0

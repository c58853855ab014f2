from relia.pipeline.plan import PUBLISHING_MEGABYTES
from relia.runs.run import Run

RUN = Run(
    config,
    is_main=not workflow.remote_exec,
    is_dry=workflow.output_settings.dryrun,
    cores=workflow.resource_settings.cores,
)
TARGETS = [RUN.last_step]
PYTHON, WORK, BUNDLES = RUN.python, RUN.work.as_posix(), RUN.bundles.as_posix()
STUDY = WORK + "/{study}"


report: "report/workflow.rst"


wildcard_constraints:
    study=r"[A-Za-z0-9_-]+",
    chunk=r"[0-9a-f-]+",
    digest=r"[0-9a-f]+",
    piece=r"[0-9]+",


include: "rules/common.smk"
include: "rules/solve.smk"
include: "rules/publish.smk"


onstart:
    RUN.start()


onsuccess:
    RUN.finish()


onerror:
    RUN.finish()

# Snakemake looks for a default profile only in a 'profiles' folder beside the Snakefile, and a workspace has none.
# So what workflow/profiles/default says is also applied here, at the one moment when all settings exist.
from snakemake.settings.types import RerunTrigger
from snakemake.utils import available_cpu_count


def with_defaults(execute):
    def run(*args, **kwargs):
        workflow.execution_settings.keep_going = True
        workflow.execution_settings.lock = False
        workflow.dag_settings.force_incomplete = True
        workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})
        return execute(*args, **kwargs)

    return run


workflow.execute = with_defaults(workflow.execute)
if workflow.resource_settings.cores is None:
    workflow.resource_settings.cores = workflow.global_resources["_cores"] = available_cpu_count()

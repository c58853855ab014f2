"""What every workspace's Snakefile imports. Old workspaces name this module and `RULES`, so both stay."""

from relia.inputs.files import bundled_folder

RULES = str(bundled_folder() / "workflow" / "main.smk")

# Runs every study in config/studies. The rules come with the relia package, so this file never needs an upgrade.
from relia.workspace import RULES


include: RULES


rule all:
    default_target: True
    input:
        TARGETS,

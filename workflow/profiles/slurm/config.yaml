# snakemake --profile workflow/profiles/slurm
# Needs relia's 'slurm' extra. Add your site's slurm_account and slurm_partition under default-resources.
executor: slurm
jobs: 100
latency-wait: 60
# squeue also works on clusters without accounting.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5

# One share of the simulation runs or of the uncertainty samples, for a chunk of scenarios.
rule sample:
    output:
        STUDY + "/parts/{chunk}.piece{piece}.npz",
    log:
        STUDY + "/logs/{chunk}.piece{piece}.log",
    priority: sampling_priority
    threads: 1
    resources:
        mem_mb=megabytes,
        runtime=minutes,
    shell:
        "{PYTHON:q} piece --work={WORK:q}/{wildcards.study} --chunk={wildcards.chunk} --piece={wildcards.piece} --log={log:q}"


# Generates and solves a chunk of scenarios: about ten seconds of work, or one large model.
rule solve:
    input:
        lambda wildcards: RUN[wildcards.study].pieces(wildcards.chunk),
    output:
        STUDY + "/parts/{chunk}.rows.parquet",
    log:
        STUDY + "/logs/{chunk}.log",
    priority: search_priority
    threads: lambda wildcards: RUN.threads_for_solving(wildcards.study)
    resources:
        mem_mb=megabytes,
        runtime=minutes,
    shell:
        "{PYTHON:q} solve --work={WORK:q}/{wildcards.study} --chunk={wildcards.chunk} --threads={threads} --log={log:q}"

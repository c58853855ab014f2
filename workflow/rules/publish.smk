localrules:
    judge,
    refuse,


# Writes results/<study>. Those files are not the rule's output, because Snakemake would delete them before
# their replacements were whole. The output is a stamp, named by the digest of the inputs.
rule publish:
    input:
        lambda wildcards: RUN[wildcards.study].parts(),
    output:
        report(
            directory(STUDY + "/published/{digest}"),
            patterns=["{name}.png", "{name}.md", "{name}.txt"],
            caption="../report/result.rst",
            category=study_name,
            labels={"result": "{name}"},
        ),
    log:
        STUDY + "/logs/publish-{digest}.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        job=job,
    shell:
        "{params.job:q} publish --log={log:q}"


# Fails if a scenario did, after the other scenarios' results are in place.
rule judge:
    input:
        STUDY + "/published/{digest}",
    output:
        STUDY + "/verdicts/{digest}",
    log:
        STUDY + "/logs/judge-{digest}.log",
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        job=job,
    shell:
        "{params.job:q} judge --log={log:q}"


# A study that cannot be read gets a job that says why and fails, so that the others finish.
rule refuse:
    output:
        STUDY + "/refused",
    log:
        STUDY + "/logs/refuse.log",
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        job=job,
    shell:
        "{params.job:q} refuse --log={log:q}"

localrules:
    finish,


# Does the work of `publish` for a few small studies. If it dies, each study's own job starts afresh.
rule bundle:
    output:
        touch(BUNDLES + "/{digest}.done"),
    log:
        BUNDLES + "/{digest}.log",
    priority: 1
    threads: 1
    resources:
        mem_mb=PUBLISHING_MEGABYTES,
        runtime=30,
    shell:
        "{PYTHON:q} bundle --work={BUNDLES:q}/{wildcards.digest}.json --log={log:q} || true"


# Writes results/<study>. Those files are not the rule's output, because Snakemake would delete them before
# their replacements were whole. The output is a stamp, named by the digest of the inputs.
# A small study has no parts as input: this job solves it too.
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
    priority: search_priority
    threads: RUN.threads_for_drawing
    resources:
        mem_mb=publishing_megabytes,
        runtime=publishing_minutes,
    shell:
        "mv {WORK:q}/{wildcards.study}/early/{wildcards.digest} {output:q} 2>/dev/null || "
        "{PYTHON:q} publish --work={WORK:q}/{wildcards.study} --threads={threads} --log={log:q}"


# Runs every time, so that every run ends with its summary.
rule finish:
    input:
        RUN.stamps(),
    output:
        touch(RUN.last_step),

def job(wildcards):
    return [*RUN.python, *RUN[wildcards.study].arguments()]


def megabytes(wildcards):
    return RUN[wildcards.study].plan.megabytes()


def minutes(wildcards):
    entry = RUN[wildcards.study]
    return entry.plan.minutes(entry.chunk(wildcards.chunk))


def study_name(wildcards):
    return RUN[wildcards.study].path.stem

def megabytes(wildcards):
    return RUN[wildcards.study].plan.study.cost.megabytes


def minutes(wildcards):
    plan = RUN[wildcards.study].plan
    return plan.minutes(plan.chunk(wildcards.chunk))


def publishing_megabytes(wildcards):
    plan = RUN[wildcards.study].plan
    return max(PUBLISHING_MEGABYTES, plan.study.cost.megabytes if plan.is_one_job else 0)


def publishing_minutes(wildcards):
    plan = RUN[wildcards.study].plan
    return 30 + (plan.minutes(plan.chunks[0]) if plan.is_one_job else 0)


def study_name(wildcards):
    return RUN[wildcards.study].path.stem

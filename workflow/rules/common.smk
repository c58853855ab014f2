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


# A search for the best values cannot be shared out. Begun last, it would end alone.
def search_priority(wildcards):
    return 2 * bool(RUN[wildcards.study].plan.study.questions.optimisations)


# One sampling job goes first and compiles for all, while the long bundles keep the other cores busy.
def sampling_priority(wildcards):
    is_first = wildcards.piece == "0" and wildcards.study == RUN.first_sampled
    return 3 if is_first else search_priority(wildcards)


def study_name(wildcards):
    return RUN[wildcards.study].path.stem

"""From a study to its result files: planning of jobs, the cache, and aggregation."""

# Snakemake reads this by itself. After a kill, a run just starts again: jobs that were cut short
# are redone, and the workflow's own lock (flow/planning/restart.py) goes away with the process that held it.
rerun-incomplete: true
nolock: true
scheduler: greedy
show-failed-logs: true

# snakemake --profile profiles/slurm all studies
# Add your site's account and partition with --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 100
latency-wait: 60

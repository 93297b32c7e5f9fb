#!/usr/bin/env bash
#SBATCH --job-name=pipestab
#SBATCH --nodes=15
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --output=pipestab-%j.log
#
# Submit from the checkout, after building there once (./run_scaling.sh --quick does):
#
#     sbatch [--nodes=8 --partition=... --account=...] bench/study/study.sbatch [study options]
#
# Elsewhere it runs the installed pipestab-scaling. If the job runs out of time, submit the same
# line again: the study resumes in results/slurm, or in the folder given by --out.
set -euo pipefail

study=./run_scaling.sh
[[ -x $study ]] || study=pipestab-scaling
exec "$study" --launcher slurm --out results/slurm "$@"

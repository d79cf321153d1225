#!/bin/bash
# Runs a whole job in one allocation, and writes its report beside the job file. Submitted again, it resumes.
#   sbatch study.sbatch JOB.toml [--config worker.toml] [--workers N] [--data DIR]
#SBATCH --job-name=ridge-study
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2500M
#SBATCH --time=24:00:00
# Allocations of one name run one after another, because only one at a time can use the data directory.
#SBATCH --dependency=singleton
# Ridge is told to stop before the time is up, so that it closes its database and another node can open it.
#SBATCH --signal=B:TERM@120
set -eu

# Load Ridge and the programs here, for instance: module load qchem

job=${1:?usage: sbatch study.sbatch JOB.toml [options of ridge run]}
[[ " $* " == *" --workers"[\ =]* ]] || set -- "$@" --workers "$SLURM_CPUS_PER_TASK"

# The shell passes a signal on only while it waits for a command in the background.
run() {
    ridge "$@" &
    trap 'kill $!; wait $! || true; exit 1' TERM
    wait $!
}

run run "$@"
run report "$@" --output "${job%.*}.html"
run report "$@" --output "${job%.*}.csv"

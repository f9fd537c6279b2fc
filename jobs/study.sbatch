#!/bin/bash
# A study as a job array. Each element does its share of the runs, and the last to finish compares them.
# An element that runs out of time requeues itself and continues.
#
#   [OUT=DIR] [LAUNCHER="srun --mpi=pmi2"] sbatch [--array=0-LAST] study.sbatch STUDY
#
#SBATCH --job-name=wflo-study
#SBATCH --array=0-9
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

arguments=("$@")
out=${OUT:-runs/job-$SLURM_ARRAY_JOB_ID}
python=${PYTHON:-python3}
launcher=(${LAUNCHER:-mpirun -n $SLURM_NTASKS})
modules=(${MODULES:-})
max_requeues=${MAX_REQUEUES:-10}

set -e
trap 'out_of_time=yes' USR1
for name in "${modules[@]}"; do module load "$name"; done
jobs=$("$python" -c 'from wflo_mpi.bundled import bundled_folder; print(bundled_folder("jobs"))')
source "$jobs/requeue.sh"

share=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT
run_and_requeue "$max_requeues" "${launcher[@]}" "$python" -m wflo_mpi study \
    --out "$out" --resume --task "$share" "${arguments[@]}"

# Sourced by the job scripts: runs a command, and requeues the job when it runs out of time.
#
# Shortly before the time limit SLURM sends USR1 to the batch script (#SBATCH --signal=B:USR1@...). It is
# passed on to the command, which writes a checkpoint and exits with 75.

# Whether this is a later attempt of a requeued job.
requeued() { ((${SLURM_RESTART_COUNT:-0} > 0)); }

# run_and_requeue MAX_REQUEUES COMMAND...
run_and_requeue() {
    local max_requeues=$1 child status cancelled=no
    shift
    "$@" &
    child=$!
    trap 'out_of_time=yes; kill -USR1 "$child" 2>/dev/null || true' USR1
    # USR1 here too: on TERM, Open MPI's mpirun leaves its ranks no time for a checkpoint.
    trap 'cancelled=yes; kill -USR1 "$child" 2>/dev/null || true' TERM INT
    # The script's own trap notes a warning that came during its set-up.
    [[ ${out_of_time:=no} == no ]] || kill -USR1 "$child"

    # A signal interrupts `wait`, so the status counts only once the command is gone.
    while kill -0 "$child" 2>/dev/null; do wait "$child" || true; done
    wait "$child" && status=0 || status=$?

    # A command that is still starting cannot handle the signal yet, and dies of it.
    if [[ $out_of_time == yes ]] && ((status > 3)); then status=75; fi
    if ((status == 75)) && [[ $cancelled == no ]]; then requeue "$max_requeues"; fi
    return "$status"
}

requeue() {
    local max_requeues=$1 used=${SLURM_RESTART_COUNT:-0} job=$SLURM_JOB_ID state
    # One task of an array has the array's own id, which would requeue them all.
    [[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    # scancel may reach the ranks before it reaches this script.
    state=$(squeue --noheader --jobs="$job" --format=%T) || true
    [[ ${state:-RUNNING} == RUNNING ]] || return 0

    if ((used < max_requeues)); then
        echo "Requeuing job $job: $((used + 1)) of at most $max_requeues times."
        scontrol requeue "$job" || echo "SLURM refused. To go on, submit again with --resume." >&2
    else
        echo "Job $job has used all $max_requeues requeues. To go on, submit again with --resume." >&2
    fi
}

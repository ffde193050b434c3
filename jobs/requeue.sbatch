#!/usr/bin/env bash
# A solve that is longer than the time limit: it checkpoints, requeues itself and goes on.
#   sbatch [--nodes N ...] requeue.sbatch INSTANCE RESULT [options of sesqm solve]
# The checkpoint is RESULT.checkpoint. SESQM names the program, SESQM_LAUNCHER what starts its
# ranks, and SESQM_REQUEUES how often the job may come back.
#SBATCH --job-name=sesqm
#SBATCH --mincpus=2
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Leave time to write the checkpoint and the result.
#SBATCH --signal=B:USR1@120
set -euo pipefail
result=${2:?usage: sbatch requeue.sbatch INSTANCE RESULT [options]}
read -ra launcher <<<"${SESQM_LAUNCHER:-srun --mpi=pmix}"
# Without --ntasks, one rank for each CPU of the job. SLURM lists them as in "64(x3),32".
export SLURM_NTASKS=$(($(tr -d '()' <<<"$SLURM_TASKS_PER_NODE" | tr 'x,' '*+')))

# Not every launcher passes a signal on to its ranks, so a file tells the solver to stop.
stop=$result.stop-$SLURM_JOB_ID
rm -f -- "$stop"
warned=false
trap 'warned=true; touch -- "$stop"; echo "The time limit is near: stopping."' USR1
trap 'touch -- "$stop"' TERM
"${launcher[@]}" "${SESQM:-sesqm}" solve --output "$result" --stop-file "$stop" \
  --checkpoint "$result.checkpoint" --resume "${@:3}" -- "$1" &
solver=$!

# A trapped signal ends `wait` early, so ask for the exit code once the launcher is gone.
while kill -0 "$solver" 2>/dev/null; do wait "$solver" || true; done
rm -f -- "$stop"
code=0
wait "$solver" || code=$?

# Codes 0 to 2 are final: solved, or an error that another run would repeat.
if $warned && ((code >= 3)); then
  if ((${SLURM_RESTART_COUNT:-0} < ${SESQM_REQUEUES:-20})); then
    echo "Requeueing."
    exec scontrol requeue "$SLURM_JOB_ID"
  fi
  echo "Requeued too often. Submit the same command again to go on." >&2
fi
exit "$code"

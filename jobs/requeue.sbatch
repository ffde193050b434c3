#!/usr/bin/env bash
# A solve that is longer than the time limit: it checkpoints, requeues itself and goes on.
#   sbatch [--nodes N ...] requeue.sbatch INSTANCE RESULT [options of sesqm solve]
# The checkpoint is RESULT.checkpoint. SESQM names the program, SESQM_LAUNCHER what starts its
# ranks, and SESQM_REQUEUES how often the job may come back.
#SBATCH --job-name=sesqm
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Leave time to write the checkpoint and the result.
#SBATCH --signal=B:USR1@120
set -euo pipefail
result=${2:?usage: sbatch requeue.sbatch INSTANCE RESULT [options]}
read -ra launcher <<<"${SESQM_LAUNCHER:-srun --mpi=pmix}"

"${launcher[@]}" "${SESQM:-sesqm}" solve --output "$result" \
  --checkpoint "$result.checkpoint" --resume "${@:3}" -- "$1" &
solver=$!
warned=false
trap 'warned=true; echo "The time limit is near: stopping."; kill -USR1 "$solver" || true' USR1

# A trapped signal ends `wait` early, so ask for the exit code once the launcher is gone.
while kill -0 "$solver" 2>/dev/null; do wait "$solver" || true; done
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

#!/usr/bin/env bash
# One solve on several nodes.
#   sbatch [--nodes N ...] solve.sbatch INSTANCE RESULT [options of sesqm solve]
# SESQM names the program, and SESQM_LAUNCHER what starts its ranks.
#SBATCH --job-name=sesqm
#SBATCH --nodes=2
#SBATCH --mincpus=2
#SBATCH --time=01:00:00
# Two minutes before the limit, the solver is told to stop and write its best point.
#SBATCH --signal=B:USR1@120
set -euo pipefail
result=${2:?usage: sbatch solve.sbatch INSTANCE RESULT [options]}
read -ra launcher <<<"${SESQM_LAUNCHER:-srun --mpi=pmix}"
# Without --ntasks, one rank for each CPU of the job. SLURM lists them as in "64(x3),32".
export SLURM_NTASKS=$(($(tr -d '()' <<<"$SLURM_TASKS_PER_NODE" | tr 'x,' '*+')))

# Not every launcher passes a signal on to its ranks, so a file tells the solver to stop.
stop=$result.stop-$SLURM_JOB_ID
rm -f -- "$stop"
trap 'touch -- "$stop"' USR1 TERM
"${launcher[@]}" "${SESQM:-sesqm}" solve --output "$result" --stop-file "$stop" "${@:3}" -- "$1" &
solver=$!

# A trapped signal ends `wait` early, so ask for the exit code once the launcher is gone.
while kill -0 "$solver" 2>/dev/null; do wait "$solver" || true; done
rm -f -- "$stop"
wait "$solver"

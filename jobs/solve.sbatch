#!/usr/bin/env bash
# One solve on several nodes.
#   sbatch [--nodes N ...] solve.sbatch INSTANCE RESULT [options of sesqm solve]
# SESQM names the program, and SESQM_LAUNCHER what starts its ranks.
#SBATCH --job-name=sesqm
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=01:00:00
# Two minutes before the limit, the solver is told to stop and write its best point.
#SBATCH --signal=B:USR1@120
set -euo pipefail
usage="usage: sbatch solve.sbatch INSTANCE RESULT [options]"
read -ra launcher <<<"${SESQM_LAUNCHER:-srun --mpi=pmix}"

# After exec the signal goes to the launcher, which passes it on to the ranks.
exec "${launcher[@]}" "${SESQM:-sesqm}" solve --output "${2:?$usage}" "${@:3}" -- "$1"

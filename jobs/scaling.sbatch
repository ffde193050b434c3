#!/usr/bin/env bash
# The same solve on 1, 2, 4, ... ranks, up to all of the job's. The summaries and a table,
# scaling.tsv, go to FOLDER.
#   sbatch [--nodes N ...] scaling.sbatch INSTANCE FOLDER [options of sesqm solve]
# SESQM names the program, and SESQM_LAUNCHER what starts its ranks. If the instance does not fit
# on one node, begin with SESQM_FIRST_RANKS ranks.
#SBATCH --job-name=sesqm-scaling
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail
folder=${2:?usage: sbatch scaling.sbatch INSTANCE FOLDER [options]}
read -ra launcher <<<"${SESQM_LAUNCHER:-srun --mpi=pmix}"
# Without --ntasks, one rank for each CPU of the job. SLURM lists them as in "64(x3),32".
export SLURM_NTASKS=$(($(tr -d '()' <<<"$SLURM_TASKS_PER_NODE" | tr 'x,' '*+')))

counts=()
for ((ranks = ${SESQM_FIRST_RANKS:-1}; ranks < SLURM_NTASKS; ranks *= 2)); do counts+=("$ranks"); done
counts+=("$SLURM_NTASKS")

# A top-level field of the latest summary.
field() { sed -n "s/^  \"$1\": \"\?\([^\",]*\).*/\1/p" <"$summary"; }

mkdir -p -- "$folder"
printf 'ranks\tstatus\tevaluations\tseconds\tspeedup\n' | tee -- "$folder/scaling.tsv"
for ranks in "${counts[@]}"; do
  summary=$folder/ranks-$ranks.json
  "${launcher[@]}" -n "$ranks" "${SESQM:-sesqm}" solve --json "${@:3}" -- "$1" >"$summary" ||
    (($? == 3))
  seconds=$(field solve_seconds)
  : "${first_seconds:=$seconds}"
  LC_ALL=C awk 'BEGIN { printf "%d\t%s\t%d\t%.4g\t%.2f\n", ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5] / ARGV[4] }' \
    "$ranks" "$(field status)" "$(field evaluations)" "$seconds" "$first_seconds" |
    tee -a -- "$folder/scaling.tsv"
done

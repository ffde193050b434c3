#!/usr/bin/env bash
# The paper's method with its six schedules, as a job array. Results go to FOLDER.
#   sbatch [--nodes N ...] schedules.sbatch INSTANCE FOLDER [options of sesqm solve]
#   sesqm report FOLDER/*.h5 -o schedules.html
# SESQM names the program, and SESQM_LAUNCHER what starts its ranks.
#SBATCH --job-name=sesqm-schedules
#SBATCH --array=0-5
#SBATCH --mincpus=2
#SBATCH --time=01:00:00
set -euo pipefail
folder=${2:?usage: sbatch schedules.sbatch INSTANCE FOLDER [options]}
read -ra launcher <<<"${SESQM_LAUNCHER:-srun --mpi=pmix}"
# Without --ntasks, one rank for each CPU of the job. SLURM lists them as in "64(x3),32".
export SLURM_NTASKS=$(($(tr -d '()' <<<"$SLURM_TASKS_PER_NODE" | tr 'x,' '*+')))
rates=(0.3 0.6 0.9 0.3 0.6 0.9)
log_rates=(3 3 3 6 6 6)
rate=${rates[SLURM_ARRAY_TASK_ID]}
log_rate=${log_rates[SLURM_ARRAY_TASK_ID]}

mkdir -p -- "$folder"
# This method usually ends without a certificate, so exit code 3 is no failure here.
"${launcher[@]}" "${SESQM:-sesqm}" solve --method paper --rate "$rate" --log-rate "$log_rate" \
  --output "$folder/schedule-$rate-$log_rate.h5" "${@:3}" -- "$1" || (($? == 3))

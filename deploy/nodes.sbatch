#!/bin/sh
# One job over several whole nodes, with a worker on each. It suits sites that favour wide jobs.
#SBATCH --job-name=cubes-nodes
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --output=cubes-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue

cubes=${CUBES:-cubes}
access=${CUBES_ACCESS:-$HOME/.local/state/cubes/worker.toml}

# Slurm 22.05 and 23.02 do not pass the CPU count on to srun. On nodes of different sizes, set
# --cpus-per-task above to that of the smallest. One worker's exit must not end the others.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" --kill-on-bad-exit=0 --wait=0 \
    "$cubes" worker --access "$access" --exit-when-idle --requeue --patience 30min

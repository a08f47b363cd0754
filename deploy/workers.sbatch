#!/bin/sh
# Workers as a job array, one to a task. `cubes slurm submit` fills in this same script.
#SBATCH --job-name=cubes
#SBATCH --array=0-9
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --output=cubes-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --requeue

cubes=${CUBES:-cubes}
access=${CUBES_ACCESS:-$HOME/.local/state/cubes/worker.toml}

# With exec, Slurm's signals reach the worker itself. It requeues this task shortly before the time limit.
# When there is no work, or it can never succeed, it exits and the node goes back.
exec "$cubes" worker --access "$access" --exit-when-idle --requeue --patience 30min

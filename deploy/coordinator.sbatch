#!/bin/sh
# The coordinator as a job, for sites that allow no long process on a login node. The state folder must be
# on a shared disk: when the job moves, workers find its new address there.
#SBATCH --job-name=cubes-coordinator
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --time=2-00:00:00
#SBATCH --output=cubes-coordinator-%j.log
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
#SBATCH --requeue

cubes=${CUBES:-cubes}
state=${CUBES_STATE:-$HOME/.local/state/cubes}

"$cubes" coordinator --state "$state" --listen "${CUBES_LISTEN:-0.0.0.0:7333}" "$@" &
coordinator=$!

# Postgres must shut down before this shell exits, because Slurm then kills whatever is left.
stop() {
    kill "$coordinator"
    wait "$coordinator"
}
trap 'stop; exit' TERM
trap 'stop; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
wait "$coordinator"

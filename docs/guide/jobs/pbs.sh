#!/bin/bash
# A job for PBS Professional or OpenPBS, which submits itself again until the run has ended.
# It follows their documentation, and has NEVER BEEN RUN under PBS.
# Save it as pbs.sh beside the study, edit it, and submit it from there: qsub pbs.sh
# Give all options in this file, since the next job gets none from the command line.
#PBS -N mlmc
#PBS -l select=4:ncpus=64:mpiprocs=64
#PBS -l place=scatter:excl
#PBS -l walltime=12:00:00
#PBS -j oe

study=study.toml
folder=out
time_limit=11h50m # The walltime, less the time to start and to write a checkpoint.
max_restarts=20

cd "$PBS_O_WORKDIR" || exit 1
# PBS does not pass on your environment. Load the modules of the build here, and put mlmc on the PATH.

# After qdel the run still writes its checkpoint, but no job follows.
trap 'exit 1' INT TERM
mpirun mlmc run "$study" -o "$folder" --time-limit "$time_limit"
status=$?
((status == 75)) || exit $status

restarts=${MLMC_RESTARTS:-0}
if ((restarts >= max_restarts)); then
	echo "max_restarts = $max_restarts is reached; submit the job again to continue"
elif ! qsub -v "MLMC_RESTARTS=$((restarts + 1))" pbs.sh; then
	echo "This node could not submit the next job; submit it again to continue"
fi
exit 75

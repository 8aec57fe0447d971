#!/bin/bash
# A job for IBM Spectrum LSF, which is requeued until the run has ended.
# It follows LSF's documentation, and has NEVER BEEN RUN under LSF.
# Save it beside the study, edit it, load the modules of the build, and submit it from there: bsub < lsf.sh
#BSUB -J mlmc
#BSUB -n 256
#BSUB -R "span[ptile=64]"
#BSUB -W 12:00
#BSUB -Q "75"
#BSUB -o mlmc.%J.out

study=study.toml
folder=out
time_limit=11h50m # The run limit, less the time to start and to write a checkpoint.
max_restarts=20

# LSF drops the output of a job that it requeues, and by default sets no bound on requeues.
log=mlmc.$LSB_JOBID.log
exec >>"$log" 2>&1
echo "Starting at $(date)"
restarts=$(($(grep -c '^Starting at ' "$log") - 1))

# After bkill the run still writes its checkpoint, but the job is not requeued.
trap 'exit 1' INT TERM
mpirun mlmc run "$study" -o "$folder" --time-limit "$time_limit"
status=$?
if ((status == 75 && restarts >= max_restarts)); then
	echo "max_restarts = $max_restarts is reached; submit the job again to continue"
	exit 1
fi
exit $status

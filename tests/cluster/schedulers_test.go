package cluster

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// mocks stand in for mpirun and qsub. The launcher ends with each word of ENDINGS in turn: an exit code, a signal
// to the job, or the real run.
var mocks = map[string]string{
	"mpirun": `echo "$*" >>launches
set -- "$(echo "$ENDINGS" | cut -d ' ' -f "$(wc -l <launches)")" "$@"
case $1 in
run) shift 2; exec "$PROGRAM" "$@" ;;
INT | TERM) kill -"$1" $PPID; exit 75 ;;
*) exit "$1" ;;
esac`,
	"qsub": `[ "$1 $3" = "-v pbs.sh" ] && echo "$2" >queued`,
}

// schedulers start a script again and again, as their manuals say that they do.
var schedulers = map[string]string{
	"pbs": `echo A=1 >queued
while variable=$(cat queued 2>/dev/null); do
	rm queued
	env -C / "$variable" PBS_O_WORKDIR="$PWD" bash "$PWD/pbs.sh"
	status=$?
done
exit $status`,
	"lsf": `requeue=$(sed -n 's/^#BSUB -Q "\(.*\)"/\1/p' lsf.sh)
while LSB_JOBID=7 bash lsf.sh; status=$?; [ $status = "$requeue" ]; do :; done
exit $status`,
}

func TestTheScriptsForPBSAndLSF(t *testing.T) {
	t.Parallel()
	for name, scheduler := range schedulers {
		script := readFile(t, "../../docs/guide/jobs/"+name+".sh")
		clock := regexp.MustCompile(`(?:walltime=|-W )(\d+):(\d+)`).FindStringSubmatch(script)
		wall, err := time.ParseDuration(clock[1] + "h" + clock[2] + "m")
		check(t, err)
		for _, c := range []struct {
			endings string
			starts  int
			// code is -1 where the schedulers differ.
			code int
		}{
			{"75 75 run", 3, 0}, {"75 3", 2, 3}, {"1", 1, 1}, {"2", 1, 2}, {"TERM 0", 1, 1}, {"INT 0", 1, 1},
			{strings.Repeat("75 ", 30), 21, -1},
		} {
			folder := t.TempDir()
			writeFile(t, filepath.Join(folder, name+".sh"), script)
			writeFile(t, filepath.Join(folder, "study.toml"), gatedStudy)
			for mock, text := range mocks {
				writeFile(t, filepath.Join(folder, mock), "#!/bin/sh\n"+text)
			}
			cmd := exec.Command("env", "--default-signal=INT", "sh", "-c", scheduler)
			cmd.Dir = folder
			cmd.Env = append(os.Environ(), "PATH="+folder+":"+os.Getenv("PATH"), "ENDINGS="+c.endings,
				"PROGRAM="+program)
			if c.code < 0 {
				c.code = map[string]int{"pbs": 75, "lsf": 1}[name]
			}
			finish(t, c.code, cmd)
			launches := readFile(t, filepath.Join(folder, "launches"))
			_, limit, _ := strings.Cut(strings.Split(launches, "\n")[0], "--time-limit ")
			if within, err := time.ParseDuration(limit); err != nil || within >= wall ||
				strings.Count(launches, "\n") != c.starts || exists(folder+"/out/result.h5") != (c.code == 0) {
				t.Errorf("%s with the endings %s launched\n%s", name, c.endings, launches)
			}
		}
	}
}

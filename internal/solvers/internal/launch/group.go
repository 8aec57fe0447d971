package launch

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/solvers/devices"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

const hostfileName, rankScriptName = "mlmc-hosts.txt", "mlmc-rank.sh"

// GroupOf is that of an attempt. One that was given none, as in a filter, has its level's cores on this host.
func (p *Plan) GroupOf(a external.Attempt) solvers.Group {
	if a.K < len(a.Batch.Groups) {
		return a.Batch.Groups[a.K]
	}
	host, _ := os.Hostname()
	if _, inJob := os.LookupEnv("SLURMD_NODENAME"); inJob {
		host = os.Getenv("SLURMD_NODENAME")
	}
	return solvers.Group{{Host: host, Cores: make([][]int, max(1, p.setup.Levels[a.Level()].CPUs))}}
}

// hostsOf names a host once for each of its cores, which every launcher takes for as many slots.
func hostsOf(group solvers.Group) (hosts []string) {
	for _, share := range group {
		hosts = append(hosts, slices.Repeat([]string{share.Host}, len(share.Cores))...)
	}
	return hosts
}

// visible hides all but a share's GPUs.
func visible(share solvers.Share) (e process.Environment) {
	for _, name := range devices.Variables() {
		e = append(e, name+"="+strings.Join(share.GPUs, ","))
	}
	return e
}

// rankScript starts each rank of {launch}. It gives the rank its variables, which not every launcher carries to other
// nodes, its node's GPUs and a core of its own. A launcher may put the nodes in any order.
func rankScript(group solvers.Group, variables process.Environment, countsGPUs bool) []byte {
	exports := func(e process.Environment) (text string) {
		for _, entry := range e {
			text += "export " + shell.Quote(entry) + "; "
		}
		return text
	}
	text := fmt.Appendf(nil, "%s\nhost=$(uname -n)\nfor name in \"$host\" \"${host%%%%.*}\" \"$SLURMD_NODENAME\"; do\n"+
		"\tcase $name in\n", exports(variables))
	for _, share := range group {
		pattern, cores := shell.Quote(share.Host), []string{}
		if len(group) == 1 {
			pattern = "*"
		}
		for _, threads := range share.Cores {
			cores = append(cores, commas(threads))
		}
		var gpus string
		if countsGPUs {
			gpus = exports(visible(share))
		}
		text = fmt.Appendf(text, "\t%s) %scores='%s'; break ;;\n", pattern, gpus,
			strings.TrimSpace(strings.Join(cores, " ")))
	}
	return append(text, `	esac
	cores=
done
left=${OMPI_COMM_WORLD_LOCAL_RANK:-${MPI_LOCALRANKID:-${SLURM_LOCALID:-0}}}
for core in $cores; do
	[ "$left" = 0 ] && taskset -cp "$core" $$ >/dev/null 2>&1
	left=$((left - 1))
done
exec "$@"
`...)
}

func commas(numbers []int) string {
	texts := make([]string, len(numbers))
	for i, n := range numbers {
		texts[i] = strconv.Itoa(n)
	}
	return strings.Join(texts, ",")
}

// locate tells the placeholders of a solve's group, and writes its host file where anything may read it.
func (s *Site) locate(level *levelPlan, group solvers.Group, folder string) (hostfile string, err error) {
	inJob := os.Getenv("SLURM_JOB_ID") != ""
	hosts := hostsOf(group)
	if inJob && level.launcher.family != srun { // only srun itself follows any order
		slices.SortFunc(hosts, process.CompareHosts)
	}
	hostfile = filepath.Join(folder, hostfileName)
	s.Values.Hosts, s.Values.Hostfile, s.Values.Launch = strings.Join(hosts, ","), hostfile, nil
	if level.launcher.family != unknown {
		s.Values.Launch = append(level.launcher.on(group, hostfile), "/bin/sh", filepath.Join(folder, rankScriptName))
	}
	if !level.spans && !inJob {
		return "", nil
	}
	return hostfile, WriteFile(folder, hostfileName, []byte(strings.Join(hosts, "\n")+"\n"))
}

// Gently ends a launcher, or a solver that can resume, by SIGTERM once ctx is done. The context that it returns ends a
// little later. A launcher that is killed outright leaves its ranks running on other nodes.
func (s *Site) Gently(ctx context.Context, level int, p *process.Process) (context.Context, func()) {
	const grace = 2 * time.Second // within the time that a stopping rank gives its solvers
	if !s.levels[level].spans && !s.plan.setup.Resumable || p.Exited() {
		return ctx, func() {}
	}
	later, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		p.Terminate()
		external.Pause(later, grace)
		cancel(context.Cause(ctx))
	})
	return later, func() {
		stop()
		cancel(nil)
	}
}

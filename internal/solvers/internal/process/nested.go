package process

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/mlmc/mlmc/internal/shell"
)

// Nesting says where a solve runs that may start a launcher of its own.
type Nesting struct {
	// Counted is set where the solve has been given its cores, on so many Nodes. A Hostfile, if any, names each.
	Counted, Persistent bool
	Nodes               int
	Hostfile            string
	// Devices are the variables that show it its GPUs on the first node, where those are counted.
	Devices Environment
}

// jobShape starts the variables by which an inner srun would repeat the shape of the whole job.
var jobShape = []string{
	"SLURM_NTASKS", "SLURM_NPROCS=", "SLURM_NNODES=", "SLURM_JOB_NUM_NODES=", "SLURM_CPUS_PER_", "SRUN_CPUS_PER_TASK=",
	"SLURM_TRES_", "SLURM_GPUS=", "SLURM_GPUS_PER_TASK=", "SLURM_GPUS_PER_SOCKET=", "SLURM_GPU_BIND=", "SLURM_MEM_PER_",
	"SLURM_DISTRIBUTION=", "SLURM_EXACT=",
}

// Nested is an environment under which several launchers share the nodes. Each would bind its ranks to the first
// cores, race for one session folder, and wait in Slurm for the cores that mlmc's own step holds. A solve on one node
// keeps its ranks there, and their shared memory goes where it is removed even if they are killed.
func (s *Slot) Nested(inherited Environment, n Nesting) Environment {
	defaults := Environment{"OMPI_MCA_hwloc_base_binding_policy=none", "PRTE_MCA_hwloc_default_binding_policy=none",
		"HYDRA_BINDING=none", "I_MPI_PIN=0"}
	if n.Nodes == 1 {
		defaults = append(defaults, "OMPI_MCA_orte_tmpdir_base="+s.Folder)
	}
	if n.Counted { // by its own policy Open MPI 5 would heap all ranks on the first node
		defaults = append(defaults, "OMPI_MCA_rmaps_base_oversubscribe=1",
			"PRTE_MCA_rmaps_default_mapping_policy=slot:oversubscribe")
	}
	if n.Counted && n.Persistent { // the program of one level waits on the cores of another
		defaults = append(defaults, "OMPI_MCA_mpi_yield_when_idle=1")
	}
	if inherited.Has("SLURM_JOB_ID") {
		defaults = append(defaults, "SLURM_OVERLAP=1")
		if n.Counted {
			inherited = s.inSlurm(inherited, n)
		}
	}
	if n.Counted && n.Nodes == 1 {
		if err := os.Mkdir(s.scratch.memory(), 0o700); err == nil || os.IsExist(err) {
			defaults = append(defaults, "OMPI_MCA_btl_vader_backing_directory="+s.scratch.memory())
		}
		inherited = inherited.With("OMPI_MCA_ras=^slurm", "OMPI_MCA_plm=^slurm", "PRTE_MCA_ras=^slurm",
			"PRTE_MCA_plm=^slurm", "HYDRA_LAUNCHER=fork", "HYDRA_BOOTSTRAP=fork", "HYDRA_RMK=user")
	}
	return slices.Concat(slices.DeleteFunc(defaults, inherited.overrides), inherited)
}

// inSlurm lets a launcher make a step of any shape in the job, and keeps that of a solve on one node there.
func (s *Slot) inSlurm(job Environment, n Nesting) Environment {
	e := job.without(jobShape)
	// Open MPI takes these for the allocation, whatever a host file says of slots, and an outer step has garbled them.
	if listed, err := os.ReadFile(n.Hostfile); err == nil {
		e = e.With(asAllocation(strings.Fields(string(listed)))...)
	}
	// A step that names no GPUs asks for them as the job did, which fails on fewer nodes or with more tasks.
	byShape := slices.ContainsFunc([]string{"SLURM_GPUS", "SLURM_GPUS_PER_TASK", "SLURM_GPUS_PER_SOCKET"}, job.Has) ||
		strings.Contains(job.get("SLURM_TRES_PER_TASK"), "gpu")
	if gpus := job.get("SLURM_GPUS_ON_NODE"); byShape && gpus != "" {
		e = e.With("SLURM_GPUS_PER_NODE=" + gpus)
	}
	if n.Nodes > 1 {
		// Without the job's shape Hydra sees no Slurm, and would try ssh.
		if !e.Has("HYDRA_LAUNCHER") && !e.Has("HYDRA_BOOTSTRAP") {
			e = append(e, "HYDRA_LAUNCHER=slurm")
		}
		return e
	}
	if n.Hostfile != "" {
		e = e.With("SLURM_HOSTFILE="+n.Hostfile, "SLURM_DISTRIBUTION=arbitrary")
	}
	if len(n.Devices) > 0 && !e.Has("SLURM_TASK_PROLOG") {
		e = append(e, s.taskProlog(n.Devices)...)
	}
	return e
}

// asAllocation describes a job that has only some cores, each of which is given by its host.
func asAllocation(cores []string) Environment {
	count := map[string]int{}
	for _, host := range cores {
		count[host]++
	}
	hosts := slices.SortedFunc(maps.Keys(count), CompareHosts)
	var counts []string
	for _, host := range hosts {
		counts = append(counts, strconv.Itoa(count[host]))
	}
	return Environment{
		"SLURM_NODELIST=" + strings.Join(hosts, ","), "SLURM_TASKS_PER_NODE=" + strings.Join(counts, ","),
	}
}

// CompareHosts orders names as Slurm does the nodes of a step, with node9 before node10. A launcher that starts its
// daemons by srun numbers them in that order, and would give one node the ranks of another.
func CompareHosts(a, b string) int {
	const digits = "0123456789"
	return cmp.Or(cmp.Compare(strings.TrimRight(a, digits), strings.TrimRight(b, digits)), len(a)-len(b),
		cmp.Compare(a, b))
}

// taskProlog hands variables to the tasks of an inner srun, for which Slurm would name all of the job's GPUs. It is
// empty where the scratch folder allows no programs.
func (s *Slot) taskProlog(variables Environment) Environment {
	path, script := filepath.Join(s.Folder, "mlmc-prolog.sh"), "#!/bin/sh\n"
	for _, entry := range variables {
		script += "echo " + shell.Quote("export "+entry) + "\n"
	}
	if os.WriteFile(path, []byte(script), 0o700) != nil || unix.Access(path, unix.X_OK) != nil {
		return nil
	}
	return Environment{"SLURM_TASK_PROLOG=" + path}
}

// Package devices finds the GPUs that a process may use, and confines a solver to some of them.
package devices

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// variables list the visible devices for NVIDIA, AMD, Intel and OpenCL. Slurm sets those that a site's GPUs need.
var variables = []string{"CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "ZE_AFFINITY_MASK", "GPU_DEVICE_ORDINAL"}

// Variables are those of them that are set, or else NVIDIA's, which AMD's HIP reads too.
func Variables() []string {
	set := slices.DeleteFunc(slices.Clone(variables), func(name string) bool { return os.Getenv(name) == "" })
	if len(set) == 0 {
		return variables[:1]
	}
	return set
}

// Visible names the GPUs as those variables do. A Slurm job has only those that it was given.
func Visible() (names []string) {
	list, set := os.LookupEnv(Variables()[0])
	if !set && os.Getenv("SLURM_JOB_ID") == "" {
		files, _ := filepath.Glob("/dev/nvidia[0-9]*")
		for i := range files {
			names = append(names, strconv.Itoa(i))
		}
	}
	for name := range strings.SplitSeq(list, ",") {
		// As for CUDA, the list ends at an entry that is no device.
		if name = strings.TrimSpace(name); name == "" || name == "NoDevFiles" || name[0] == '-' {
			break
		}
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

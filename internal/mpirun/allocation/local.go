package allocation

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/devices"
)

// Local describes this host, given the hardware threads that the run may use on it.
func Local(threads []int) Node {
	host, _ := os.Hostname()
	cores := coresOf(threads, "/sys/devices/system/cpu")
	return Node{Host: host, Cores: cores, GPUs: devices.Visible(), Memory: memory()}
}

// coresOf groups hardware threads by their core.
func coresOf(threads []int, system string) (cores [][]int) {
	known := map[string]int{}
	for _, thread := range threads {
		siblings, _ := os.ReadFile(filepath.Join(system, fmt.Sprint("cpu", thread), "topology/thread_siblings_list"))
		key := cmp.Or(string(siblings), strconv.Itoa(thread))
		if _, seen := known[key]; !seen {
			known[key], cores = len(cores), append(cores, nil)
		}
		cores[known[key]] = append(cores[known[key]], thread)
	}
	return cores
}

// memory is the host's, or the container's limit. Where neither is known, it limits nothing.
func memory() int64 {
	bytes := int64(1 << 52)
	info, _ := os.ReadFile("/proc/meminfo")
	if _, rest, found := strings.Cut(string(info), "MemTotal:"); found {
		var kibibytes int64
		if _, err := fmt.Sscan(rest, &kibibytes); err == nil {
			bytes = kibibytes << 10
		}
	}
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(path)
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			bytes = min(bytes, limit)
		}
	}
	return bytes
}

// Join adds what another rank of the same host sees: a launcher may show each rank only some of the GPUs.
func Join(n, other Node) Node {
	for _, gpu := range other.GPUs {
		if !slices.Contains(n.GPUs, gpu) {
			n.GPUs = append(n.GPUs, gpu)
		}
	}
	return n
}

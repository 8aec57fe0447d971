package model

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

const resourcesKey = "resources"

// isResources tells the table from a solver's own key of that name, which is a number or a text.
func isResources(n *node) bool {
	return n != nil && n.Kind == document.Table && strings.EqualFold(n.Key, resourcesKey)
}

// readResources reads what one solve of a level needs beside its cores.
func readResources(entry reader, level *solvers.Level) {
	table := entry.In(resourcesKey)
	if !isResources(table.Node) {
		return
	}
	var written []string
	for _, r := range table.Each() {
		switch strings.ToLower(r.Key) {
		case "gpus":
			level.GPUs = keys.Convert(r, keys.Whole(0, maxCPUs))
			written = append(written, fmt.Sprint("gpus = ", level.GPUs))
		case "memory":
			level.Memory = keys.Convert(r, memoryBytes)
			written = append(written, fmt.Sprintf(`memory = "%dMiB"`, level.Memory>>20))
		case "cpus":
			r.Failf("unknown key here; write cpus beside resources, in the [[level]]")
		default:
			r.Failf("unknown key %q; %s", r.Key, keys.Suggest(r.Key, []string{"gpus", "memory"}))
		}
	}
	if written != nil {
		entry.Out.Value(resourcesKey, keys.InlineTable(strings.Join(written, ", ")))
	}
}

var memorySize = regexp.MustCompile(`^(\d+(?:\.\d+)?) *([MGT])(?:I?B)?$`)

// memoryBytes rounds up to a mebibyte. As in Slurm, G and GB are GiB too.
func memoryBytes(n *node) (int64, error) {
	const mostMebibytes = 1 << 32
	if parts := memorySize.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(n.Text))); parts != nil {
		number, _ := strconv.ParseFloat(parts[1], 64)
		if size := math.Ceil(math.Ldexp(number, 10*strings.Index("MGT", parts[2]))); size > 0 && size <= mostMebibytes {
			return int64(size) << 20, nil
		}
	}
	return 0, n.Errorf(`cannot be %s; give a size with its unit, such as "500MiB" or "200GiB", up to 4096TiB`, n)
}

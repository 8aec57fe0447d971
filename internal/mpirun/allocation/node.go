package allocation

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/solvers"
)

// Node is all that a run has of one host. Its cores list no hardware threads where those are unknown.
type Node = solvers.Share

// Size counts what a node has.
func Size(n Node) Amount { return Amount{len(n.Cores), len(n.GPUs), n.Memory} }

// Sizes are those of some nodes.
func Sizes(nodes []Node) []Amount {
	sizes := make([]Amount, len(nodes))
	for i, n := range nodes {
		sizes[i] = Size(n)
	}
	return sizes
}

// ByThread takes each hardware thread for a core.
func ByThread(nodes []Node) []Node {
	nodes = slices.Clone(nodes)
	for i, n := range nodes {
		if threads := slices.Concat(n.Cores...); len(threads) > 0 {
			nodes[i].Cores = slices.Collect(slices.Chunk(threads, 1))
		}
	}
	return nodes
}

// First is the first cores and GPUs of a node, or of a share of one.
func First(n Node, a Amount) Node {
	return Node{Host: n.Host, Cores: n.Cores[:a.Cores:a.Cores], GPUs: n.GPUs[:a.GPUs:a.GPUs], Memory: a.Memory}
}

// Groups gives each level of a demand its own among the shares of the whole sample.
func (d Demand) Groups(shares []solvers.Share) (groups []solvers.Group) {
	whole := make([]Part, len(shares))
	for i, share := range shares {
		whole[i].Amount = Size(share)
	}
	for _, parts := range d.Divide(whole) {
		var group solvers.Group
		for _, part := range parts {
			group = append(group, First(shares[part.Node], part.Amount))
		}
		groups = append(groups, group)
	}
	return groups
}

// Alone gives the groups of a sample that has the nodes to itself, and is solved from the first. It is nil if none fit.
func Alone(model *solvers.Model, levels []int, nodes []Node) []solvers.Group {
	sizes := Sizes(nodes)
	d, fits := NewDemand(model, levels, sizes)
	if !fits {
		return nil
	}
	var shares []solvers.Share
	for _, part := range d.Place(sizes, func(node int) bool { return node == 0 }) {
		shares = append(shares, First(nodes[part.Node], part.Amount))
	}
	return d.Groups(shares)
}

// Misfit says why some nodes can never hold a sample of some levels, which has the given name. It is nil if they can.
func Misfit(model *solvers.Model, levels []int, nodes []Amount, name string) error {
	d, fits := NewDemand(model, levels, nodes)
	if fits {
		return nil
	}
	var total, largest Amount
	for _, node := range nodes {
		total, largest = total.Plus(node), largest.Most(node)
	}
	switch {
	case d.Cores > total.Cores:
		return fmt.Errorf("a solve on %s needs %d cpus, but the run has %d cores, not counting hyperthreads; "+
			"lower its cpus, or ask for more cores (mpirun --bind-to none, sbatch --nodes)", name, d.Cores, total.Cores)
	case d.GPUs > total.GPUs:
		return fmt.Errorf("a solve on %s needs %d gpus, but the run has %d; lower its gpus, or ask for more "+
			"(sbatch --gpus-per-node, CUDA_VISIBLE_DEVICES)", name, d.GPUs, total.GPUs)
	case d.Memory > total.Memory:
		return fmt.Errorf("a solve on %s needs %s of memory, but the run has %s; lower its memory, or ask for more "+
			"(sbatch --mem)", name, gibibytes(d.Memory), gibibytes(total.Memory))
	}
	mend := "start the solver with {launch} so that it may span nodes, or ask for larger ones"
	if d.mostNodes > 1 {
		mend = "its GPUs and memory are spread as its cores are, so ask for more nodes or larger ones"
	}
	return fmt.Errorf("a solve on %s needs %s, but no node has more than %s; %s", name, d.Amount, largest, mend)
}

func (a Amount) String() string {
	return fmt.Sprintf("%d cpus, %d gpus and %s of memory", a.Cores, a.GPUs, gibibytes(a.Memory))
}

func gibibytes(bytes int64) string { return fmt.Sprintf("%.4g GiB", math.Ldexp(float64(bytes), -30)) }

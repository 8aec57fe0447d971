package solvers

// Group is what one solve has to itself. Its first share is on the node that calls the solver.
type Group []Share

// Share is a group's part of one node.
type Share struct {
	Host string
	// Cores list the hardware threads of each core, or none where a solve is not to be bound.
	Cores [][]int
	// GPUs are named as in CUDA_VISIBLE_DEVICES.
	GPUs   []string
	Memory int64
}

// Cores counts those on all its nodes.
func (g Group) Cores() (count int) {
	for _, share := range g {
		count += len(share.Cores)
	}
	return count
}

package schedule

// node counts the cores that parallel solves hold.
type node struct {
	cores, used int
	// held is the number of cores that are held by the tasks of each width.
	held map[int]int
	// waiting holds a rank once for each idle worker that found no room.
	waiting []int
}

func (n *node) hold(cpus, tasks int) {
	if cpus > 0 {
		n.held[cpus] += cpus * tasks
		n.used += cpus * tasks
	}
}

func (s *Scheduler) wake(n *node) {
	s.idle, n.waiting = append(s.idle, n.waiting...), n.waiting[:0]
}

// fit returns the wanted term if a node has room for it. Otherwise it returns the
// widest term that fits in the cores which the wanted one could never use, so that
// narrow solves cannot keep it waiting; or -1.
func (s *Scheduler) fit(n *node, wanted int) int {
	width := s.streams[wanted].CPUs
	if width == 0 || n.used+width <= n.cores {
		return wanted
	}
	spare := n.cores % width
	for cpus, held := range n.held {
		if cpus < width {
			spare -= held
		}
	}
	best := -1
	for term, stream := range s.streams {
		fits := stream.wanted > 0 && s.open(stream) && stream.CPUs <= min(spare, n.cores-n.used)
		if fits && (best < 0 || stream.CPUs >= s.streams[best].CPUs) {
			best = term
		}
	}
	return best
}

// LargestNode is the most cores of a node.
func (s *Scheduler) LargestNode() (cores int) {
	for _, n := range s.nodes {
		cores = max(cores, n.cores)
	}
	return cores
}

// Package fields carries the fields of solves to the rank that sums them: it maps each to the run's points, and keeps
// those that must wait for their turn on a disk.
package fields

import (
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
)

// Target gives an output its points.
type Target struct {
	Output, Dimensions int
	Points             []float64
}

// Mapper maps the fields of one rank's solves. It is safe for concurrent use.
type Mapper struct {
	// Outputs are those that are fields.
	Outputs []int

	lock sync.Mutex
	// targets are by output. Outputs with the same points share one.
	targets map[int]*Target
	// recent holds the mapping that each output has last had on each level. So the search is done once for a mesh that
	// does not change, and those of a mesh that does take no lasting memory.
	recent map[[2]int]*cached
}

type cached struct {
	from    uint64
	to      *Target
	mapping func() *mesh.Mapping
}

// NewMapper knows no points yet.
func NewMapper(outputs []int) *Mapper {
	return &Mapper{Outputs: outputs, targets: map[int]*Target{}, recent: map[[2]int]*cached{}}
}

// Aim sets the points of an output.
func (m *Mapper) Aim(t Target) {
	m.lock.Lock()
	defer m.lock.Unlock()
	same := &t
	for _, other := range m.targets {
		if other.Dimensions == t.Dimensions && slices.Equal(other.Points, t.Points) {
			same = other
		}
	}
	m.targets[t.Output] = same
}

// Map returns a checked field at the points of its output, or unmapped while there are none.
func (m *Mapper) Map(output, level int, f mesh.Field) *record.FieldSolve {
	c := m.find(output, level, f)
	if c == nil {
		return &record.FieldSolve{Values: pack(f), Unmapped: true}
	}
	mapping, values := c.mapping(), make([]float64, len(c.to.Points)/c.to.Dimensions*mesh.Components(f))
	mapping.Apply(values, f.Values)
	return &record.FieldSolve{Values: values, Outside: mapping.Outside()}
}

func (m *Mapper) find(output, level int, f mesh.Field) *cached {
	from := mesh.Fingerprint(f)
	m.lock.Lock()
	defer m.lock.Unlock()
	to := m.targets[output]
	if to == nil {
		return nil
	}
	// The caller that adds a mapping also waits for it, so its mesh stays valid for as long as it is read.
	found := &cached{from, to, sync.OnceValue(func() *mesh.Mapping {
		return mesh.NewMapping(f, to.Points, to.Dimensions)
	})}
	for _, c := range m.recent {
		if c.from == from && c.to == to {
			found = c
		}
	}
	m.recent[[2]int{output, level}] = found
	return found
}

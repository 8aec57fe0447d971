// Package allocation finds the cores, GPUs and memory that a run may use, and places solves on them.
package allocation

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/solvers"
)

// Amount counts cores, GPUs and bytes of memory.
type Amount struct {
	Cores, GPUs int
	Memory      int64
}

// Plus is the sum of two amounts.
func (a Amount) Plus(b Amount) Amount {
	return Amount{a.Cores + b.Cores, a.GPUs + b.GPUs, a.Memory + b.Memory}
}

// Minus is their difference.
func (a Amount) Minus(b Amount) Amount {
	return Amount{a.Cores - b.Cores, a.GPUs - b.GPUs, a.Memory - b.Memory}
}

// Most takes the larger of each kind.
func (a Amount) Most(b Amount) Amount {
	return Amount{max(a.Cores, b.Cores), max(a.GPUs, b.GPUs), max(a.Memory, b.Memory)}
}

// Least takes the smaller of each kind.
func (a Amount) Least(b Amount) Amount { return a.Plus(b).Minus(a.Most(b)) }

// Covers reports whether it has at least as much of each kind.
func (a Amount) Covers(b Amount) bool { return a.Most(b) == a }

// Share is the largest fraction that it takes of any kind of a total.
func (a Amount) Share(total Amount) float64 {
	return max(float64(a.Cores)/float64(max(1, total.Cores)), float64(a.GPUs)/float64(max(1, total.GPUs)),
		float64(a.Memory)/float64(max(1, total.Memory)))
}

// Cores adds up those of some amounts.
func Cores(amounts []Amount) (cores int) {
	for i := range amounts {
		cores += amounts[i].Cores
	}
	return cores
}

// Part is what a solve has on one node.
type Part struct {
	Node int
	Amount
}

// need is what one solve takes. It is divided among nodes in units, each with the same share of all that it needs.
type need struct {
	Amount
	units, mostNodes int
}

// capacity is the number of units that an amount holds, after some have been placed.
func (n need) capacity(free Amount, placed int) int {
	if placed > 0 {
		free = free.Plus(n.first(placed))
	}
	units := min(n.units, free.Cores*n.units/n.Cores)
	if n.GPUs > 0 {
		units = min(units, free.GPUs*n.units/n.GPUs)
	}
	if n.Memory > 0 {
		units = min(units, int(mebibytes(free.Memory)*int64(n.units)/mebibytes(n.Memory+1<<20-1)))
	}
	return units - placed
}

// mebibytes keep the products of memory and units within an int64.
func mebibytes(bytes int64) int64 { return bytes >> 20 }

// first is the amount of the first units, rounded up.
func (n need) first(units int) Amount {
	share := func(total int64) int64 { return (total*int64(units) + int64(n.units) - 1) / int64(n.units) }
	return Amount{int(share(int64(n.Cores))), int(share(int64(n.GPUs))), share(mebibytes(n.Memory+1<<20-1)) << 20}
}

// place takes the fewest nodes, and of those that would do the fullest, which keeps room for large solves. The first
// part is on a node that leads.
func (n need) place(free []Amount, leads func(node int) bool) (parts []Part) {
	if Cores(free) < n.Cores {
		return nil
	}
	for placed := 0; placed < n.units; {
		best, bestUnits := -1, 0
		for node, amount := range free {
			if amount.Cores == 0 { // as on most nodes of a busy run
				continue
			}
			units := n.capacity(amount, placed)
			better := units > bestUnits || units == bestUnits && best >= 0 && fuller(amount, free[best])
			taken := func(p Part) bool { return p.Node == node }
			if better && !slices.ContainsFunc(parts, taken) && (parts != nil || leads(node)) {
				best, bestUnits = node, units
			}
		}
		if best < 0 || len(parts) == n.mostNodes {
			return nil
		}
		parts = append(parts, Part{best, n.first(placed + bestUnits).Minus(n.first(placed))})
		placed += bestUnits
	}
	return parts
}

func fuller(a, b Amount) bool { return cmp.Or(a.GPUs-b.GPUs, a.Cores-b.Cores) < 0 }

// newNeed finds how an amount is divided among some nodes. Each part has a GPU where that can be. It may be scattered
// over no more nodes than those of the mean size would take.
func newNeed(amount Amount, spans bool, nodes []Amount, leads func(node int) bool) (n need, fits bool) {
	for _, units := range []int{min(amount.Cores, cmp.Or(amount.GPUs, amount.Cores)), amount.Cores} {
		n = need{amount, units, 1}
		if spans {
			n.mostNodes = len(nodes)
		}
		parts := n.place(nodes, leads)
		if parts == nil {
			continue
		}
		var capacity, useful int
		for _, node := range nodes {
			capacity, useful = capacity+n.capacity(node, 0), useful+min(n.capacity(node, 0), 1)
		}
		if len(parts) > 1 {
			n.mostNodes = max(len(parts), (units*useful+capacity-1)/capacity)
		} else {
			n.mostNodes = 1
		}
		return n, true
	}
	return n, false
}

// Demand is what a sample takes, whose levels are solved in turn on one group.
type Demand struct {
	need
	levels []solvers.Level
	// persistent is set where the programs of all the levels stay in memory together, and spans where any may
	// be on several nodes.
	persistent, spans bool
}

// AmountOf is what one solve of a level takes.
func AmountOf(l solvers.Level) Amount { return Amount{max(1, l.CPUs), l.GPUs, l.Memory} }

// Counts reports whether any level says what it takes. Otherwise each thread solves as it pleases.
func Counts(model *solvers.Model) bool {
	return slices.ContainsFunc(model.Levels, func(l solvers.Level) bool {
		return l.CPUs > 0 || l.GPUs > 0 || l.Memory > 0 || l.Spans
	})
}

func anywhere(int) bool { return true }

// NewDemand is that of a sample of some levels, unless the nodes can never hold it.
func NewDemand(model *solvers.Model, levels []int, nodes []Amount) (d Demand, fits bool) {
	var total Amount
	d.persistent = model.Persistent
	for _, l := range caller.Solved(model, levels) {
		level := model.Levels[l]
		d.levels, d.spans = append(d.levels, level), d.spans || level.Spans
		own := AmountOf(level)
		if d.persistent {
			own.Memory += total.Memory
		}
		total = total.Most(own)
	}
	d.need, fits = newNeed(total, d.spans, nodes, anywhere)
	return d, fits && d.Place(nodes, anywhere) != nil
}

// Scattered is the demand on up to four times as many nodes, if its solves may span any.
func (d Demand) Scattered() Demand {
	const most = 4
	if d.spans && !d.persistent {
		d.mostNodes *= most
	}
	return d
}

// Place finds a group among the free amounts of the nodes, or nil. Its first node is one that leads.
func (d Demand) Place(free []Amount, leads func(node int) bool) []Part {
	parts := d.place(free, leads)
	if parts == nil {
		return nil
	}
	byLevel := d.Divide(parts)
	if byLevel == nil {
		return nil
	}
	if d.persistent { // each node holds the memory of the programs that will be there
		for i := range parts {
			parts[i].Memory = 0
		}
		for _, part := range slices.Concat(byLevel...) {
			parts[part.Node].Memory += part.Memory
		}
	}
	if slices.ContainsFunc(parts, func(p Part) bool { return !free[p.Node].Covers(p.Amount) }) {
		return nil
	}
	return parts
}

// Divide gives each level its parts of a group, whose Node is a position in that group. All start on its first node.
func (d Demand) Divide(group []Part) (byLevel [][]Part) {
	amounts := make([]Amount, len(group))
	for i, part := range group {
		amounts[i] = part.Amount
		if d.persistent { // Place finds the memory from the division
			amounts[i].Memory = d.Memory
		}
	}
	first := func(node int) bool { return node == 0 }
	for _, level := range d.levels {
		n, fits := newNeed(AmountOf(level), level.Spans, amounts, first)
		if !fits {
			return nil
		}
		byLevel = append(byLevel, n.place(amounts, first))
	}
	return byLevel
}

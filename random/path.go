package random

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/kernel"
)

// leadingSplits is how many normals of a bridge are quasi-random. Finer detail
// gains too little to pay for them, as pseudo-random normals cost far less.
const leadingSplits = 64

// Path yields the increments of a Brownian motion over equal steps, as
// independent standard normals, for a batch of samples. The zero value is ready
// for Start. It belongs to one thread, and reuses its memory.
//
// On a random stream the increments are the draws of Normals. On a quasi stream
// the same draws build a Brownian bridge, so that the leading coordinates set
// W(T), W(T/2), W(T/4), W(3T/4) and so on. The bridge is walked depth first,
// which takes 1 + log2(steps) numbers a sample.
type Path struct {
	stream                Stream
	first                 int64
	size                  int
	component, components int
	step                  int

	// pending is a stack of the spans that remain, the earliest on top, and
	// sums has a row for each: the sum of its increments in every sample.
	pending []span
	sums    []float64
	// splits[d] counts the spans of depth d that have been split.
	splits [bits.UintSize]int
}

// span is a run of steps that comes from halving the path depth times.
type span struct{ steps, depth int }

// Start begins the paths of the samples from first to first+size-1. They are one
// component, counted from 0, of a motion with independent components, which takes
// the stream's draws below steps*components.
func (p *Path) Start(stream Stream, first int64, size, steps, component, components int) {
	p.stream, p.first, p.size, p.component, p.components, p.step = stream, first, size, component, components, 0
	if !stream.quasi || steps == 0 {
		return
	}
	rows := 1 + bits.Len(uint(steps-1))
	p.sums = slices.Grow(p.sums[:0], rows*size)[:rows*size]
	p.pending = append(slices.Grow(p.pending[:0], rows), span{steps: steps})
	clear(p.splits[:rows])
	p.normals(p.row(0), 0)
	if steps > 1 {
		floats.Scale(math.Sqrt(float64(steps)), p.row(0))
	}
}

// Next sets dst, of the batch's size, to the increments of the next step. It is
// called at most once for each step.
func (p *Path) Next(dst []float64) {
	if !p.stream.quasi {
		p.stream.Normals(dst, p.first, p.step*p.components+p.component)
		p.step++
		return
	}
	top := len(p.pending) - 1
	for ; p.pending[top].steps > 1; top++ {
		p.split(top)
	}
	copy(dst, p.row(top))
	p.pending = p.pending[:top]
}

// split halves the top span. Given that a+b increments sum to s, the first a sum
// to a normal of mean s a/(a+b) and variance ab/(a+b).
func (p *Path) split(top int) {
	whole := p.pending[top]
	early, late := span{whole.steps / 2, whole.depth + 1}, span{whole.steps - whole.steps/2, whole.depth + 1}
	p.pending = append(p.pending[:top], late, early)
	sums, earlySums := p.row(top), p.row(top+1)
	// Every depth but the last is full, so this numbers the splits from 1 to steps-1.
	p.normals(earlySums, 1<<whole.depth+p.splits[whole.depth])
	p.splits[whole.depth]++
	share := float64(early.steps) / float64(whole.steps)
	kernel.Split(sums, earlySums, share, math.Sqrt(share*float64(late.steps)))
}

func (p *Path) row(i int) []float64 { return p.sums[i*p.size:][:p.size] }

// normals fills dst with the bridge's normals of a rank, 0 being that of W(T).
func (p *Path) normals(dst []float64, rank int) {
	draw := rank*p.components + p.component
	if rank < leadingSplits {
		p.stream.leadingNormals(dst, p.first, draw)
	} else {
		p.stream.Normals(dst, p.first, draw)
	}
}

package control

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/kernel"
)

// inputs are those of a term's attempted samples, drawn again. Its origins follow each other.
type inputs struct {
	term.Tally
	// head holds the position of each of the term's first samples, and skipped that of the failures.
	head, skipped []int
}

func newInputs(t term.Tally) inputs {
	in, first := inputs{Tally: t}, 0
	for o := t.Origin; o != nil; first, o = first+int(o.Attempted), o.Next {
		skipped := o.Skipped
		for _, n := range skipped {
			if n < o.Attempted {
				in.skipped = append(in.skipped, first+int(n))
			}
		}
		for n, end := 0, len(in.head)+o.InHead; len(in.head) < end; n++ {
			if len(skipped) > 0 && skipped[0] == int64(n) {
				skipped = skipped[1:]
			} else {
				in.head = append(in.head, first+n)
			}
		}
	}
	return in
}

// draw fills in an input's probabilities from a position on.
func (in inputs) draw(dst []float64, from, input int) {
	for o := in.Origin; len(dst) > 0; o = o.Next {
		count := min(max(int(o.Attempted)-from, 0), len(dst))
		in.Stream(o.Seed, 0).Inputs(dst[:count], int64(from), input)
		dst, from = dst[count:], max(0, from-int(o.Attempted))
	}
}

func (in inputs) drawHead(input int, dst []float64) {
	all := make([]float64, in.head[len(in.head)-1]+1)
	in.draw(all, 0, input)
	kernel.PickTo(dst, all, in.head)
}

// variables depend on the inputs alone, and on little but their laws. They are nil until the samples have met each
// value of every discrete input: one that is missing may have any effect, which a fit to the others would hide.
func (in inputs) variables() (all []variable) {
	u := make([]float64, len(in.head))
	known, levels := map[string][]variable{}, map[string][]float64{}
	for input, x := range in.Head.Inputs {
		in.drawHead(input, u)
		var own []variable
		if input < len(in.Origin.Laws) {
			spelled := in.Origin.Laws[input]
			if _, parsed := known[spelled]; !parsed {
				known[spelled], levels[spelled] = ofLaw(spelled)
			}
			if slices.ContainsFunc(levels[spelled], func(level float64) bool { return !slices.Contains(x, level) }) {
				return nil
			}
			own = known[spelled]
		}
		if own == nil || len(all)-input+len(own) > mostIndicators || !follows(own[0].law, u, x) {
			own = []variable{nearest(u, x)}
		}
		for _, v := range own {
			v.input = input
			all = append(all, v)
		}
	}
	return all
}

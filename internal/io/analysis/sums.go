package analysis

import (
	"cmp"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/estimators/sparse"
	"github.com/mlmc/mlmc/internal/record"
)

// storedLayout lists the stored sums that can be pooled. Histograms and products
// are taken about each run's own centre, and cannot be moved to another.
func (p *Pool) storedLayout() *estimators.Layout {
	if len(p.runs) == 1 {
		return p.lead.State.Layout
	}
	lead := p.lead.State.Layout
	layout := &estimators.Layout{Outputs: lead.Outputs, Combination: lead.Combination, Degree: lead.Degree,
		JointOrder: lead.JointOrder}
	for _, run := range p.runs {
		layout.Degree = min(layout.Degree, run.State.Layout.Degree)
		layout.JointOrder = min(layout.JointOrder, run.State.Layout.JointOrder)
	}
	layout.Fields = p.commonFields()
	return layout
}

func suffices(stored *estimators.Layout, goal decomposition.Goal) bool {
	wanted := &estimators.Layout{
		Outputs: stored.Outputs, Combination: stored.Combination, Degree: stored.Degree, JointOrder: stored.JointOrder,
		Histograms: slices.Clip(stored.Histograms), Forms: slices.Clip(stored.Forms),
		Polynomials: slices.Clip(stored.Polynomials), Fields: slices.Clone(stored.Fields),
	}
	goal.Statistic.Require(wanted, goal.Output)
	return wanted.Size() == stored.Size()
}

// gather applies a way of summing to every term, a few at a time. One thread reads
// the files, so more would only take memory.
func (p *Pool) gather(layout *estimators.Layout,
	sum func(*estimators.Layout, []share) (*record.Term, error)) ([]*record.Term, error) {
	const atOnce = 3
	all := p.terms()
	terms, errs, busy := make([]*record.Term, len(all)), make([]error, len(all)), make(chan struct{}, atOnce)
	var group sync.WaitGroup
	for i, shares := range all {
		busy <- struct{}{}
		group.Go(func() {
			terms[i], errs[i] = sum(layout, shares)
			<-busy
		})
	}
	group.Wait()
	return terms, cmp.Or(errs...)
}

// emptyTerm has the shares' first samples, shifts and times, but no sums yet.
func emptyTerm(layout *estimators.Layout, shares []share) *record.Term {
	t := record.NewTerm(shares[0].Term.Term, len(shares[0].Head.Inputs), layout)
	for _, s := range shares {
		t.Seconds, t.Timed = t.Seconds+s.Seconds, t.Timed+s.Timed
		more := s.Head.Slice(estimators.Block{}, 0, min(s.Head.Len(), int(t.HeadEnd())-t.Head.Len()))
		head := [][][]float64{t.Head.Inputs, t.Head.Fine, t.Head.Coarse}
		for k, columns := range [][][]float64{more.Inputs, more.Fine, more.Coarse} {
			for j, column := range columns {
				head[k][j] = append(head[k][j], column...)
			}
		}
	}
	if first := min(t.Head.Len(), terms.ShiftSamples); first > 0 {
		shifts := estimators.ShiftsOf(layout, t.Head.Slice(estimators.Block{}, 0, first))
		t.Sums = estimators.NewSums(layout, t.Solves(), shifts)
	}
	return t
}

// inOrder reports whether the stored sums hold only samples that count. Those of a
// run under way may include some that finished ahead of slower ones.
func (s share) inOrder() bool {
	return !slices.ContainsFunc(s.Ahead, func(c *record.Chunk) bool { return c.Summed })
}

// missing is the table behind Sums.Missing, which comes last.
func missing(t *record.Term) *sparse.Counts {
	_, counts := t.Tables()
	return counts[len(counts)-1]
}

// fromStoredSums pools the shares' sums.
func fromStoredSums(layout *estimators.Layout, shares []share) (*record.Term, error) {
	t := emptyTerm(layout, shares)
	for _, s := range shares {
		part := s.Term
		if !s.inOrder() {
			var err error
			if part, err = scalarsFromArchives(layout, []share{s}); err != nil {
				return nil, err
			}
		}
		if len(shares) == 1 && part.Layout == layout {
			t.Sums = part.Sums
		} else {
			missing(t).Merge(missing(part))
			for j := range t.Powers {
				addRecentred(&t.Powers[j], &part.Powers[j])
			}
			for i := range t.Corners {
				addRecentred(&t.Corners[i], &part.Corners[i])
			}
			for j := 0; j < len(t.Joints) && part.N() > 0; j++ {
				t.Joints[j].AddRecentred(&part.Joints[j], part.N())
			}
		}
		t.Done += part.Done
		addStoredFields(t, s)
	}
	t.Failed = t.Done - t.N()
	return t, nil
}

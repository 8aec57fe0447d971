package mpirun

import (
	"errors"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/estimators/sparse"
	"github.com/mlmc/mlmc/mpirun/internal/wire"
)

// total is what a group has summed of one term since the last allreduce.
type total struct {
	term int
	sums *estimators.Sums
}

// reduce adds up the ranks' power sums and clears them. The ranks that have
// sampled a term form its communicator and allreduce its sums; the first of them
// passes the total to rank 0, which alone gets a result.
func (r *rank) reduce() ([]total, error) {
	sampled := make([]int64, len(r.terms))
	for term, local := range r.terms {
		if local.sums != nil {
			sampled[term] = 1
		}
	}
	if err := r.comm.AllreduceMax(sampled); err != nil {
		return nil, err
	}
	var led []total
	for term := range r.terms {
		if sampled[term] == 0 {
			continue
		}
		sums := r.terms[term].sums
		r.terms[term].sums, r.terms[term].spare = nil, nil
		leads, err := r.reduceTerm(sums)
		if err != nil {
			return nil, err
		}
		if leads {
			led = append(led, total{term, sums})
		}
	}
	if r.comm.Rank() > 0 {
		_, err := r.comm.Gather(wire.Encode(r.totalFields(&led)))
		return nil, err
	}
	parts, err := r.comm.Gather(nil)
	if err != nil {
		return nil, err
	}
	for _, part := range parts[1:] {
		var others []total
		if err := wire.Decode(part, r.totalFields(&others)); err != nil {
			return nil, err
		}
		led = append(led, others...)
	}
	return led, nil
}

func (r *rank) reduceTerm(sums *estimators.Sums) (leads bool, err error) {
	group, err := r.comm.Split(sums != nil)
	if err != nil || sums == nil {
		return false, err
	}
	if group.Size() > 1 {
		samples := []int64{sums.N()}
		exactSums, counts := sums.Tables()
		err = errors.Join(exact.Allreduce(group, exactSums), sparse.Allreduce(group, counts),
			group.AllreduceSum(samples))
		sums.SetN(samples[0])
	}
	return group.Rank() == 0, errors.Join(err, group.Free())
}

func (r *rank) totalFields(totals *[]total) func(*wire.Codec) {
	return func(w *wire.Codec) {
		wire.Each(w, totals, func(t *total) {
			wire.Int(w, &t.term)
			if t.sums == nil {
				t.sums = r.emptySums(t.term, nil)
			}
			samples := t.sums.N()
			wire.Int(w, &samples)
			t.sums.SetN(samples)
			sums, counts := t.sums.Tables()
			for _, s := range sums {
				s.Normalize()
				wire.Int(w, &s.Low)
				wire.Each(w, &s.Limbs, func(limb *int64) { wire.Int(w, limb) })
			}
			for _, table := range counts {
				flat := table.Flatten()
				wire.Each(w, &flat, func(word *int64) { wire.Int(w, word) })
				table.Restore(flat)
			}
		})
	}
}

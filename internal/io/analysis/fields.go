package analysis

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
)

// own is the spec of the values of a field in a run, or the zero one.
func (s source) own(output int) (spec pointwise.Spec) {
	specs := s.State.Layout.Fields
	i := pointwise.Find(specs, pointwise.Spec{Output: output})
	if i < 0 {
		return spec
	}
	return specs[i]
}

// samePoints reports whether all the runs have a field at the same points.
func (p *Pool) samePoints(output int) bool {
	lead := p.lead.own(output)
	return !slices.ContainsFunc(p.runs, func(s source) bool {
		spec := s.own(output)
		at, other := pointwise.At(spec), pointwise.At(lead)
		return at.Mesh == nil || other.Mesh == nil || mesh.Fingerprint(at) != mesh.Fingerprint(other)
	})
}

// commonFields lists the sums that all the runs have alike.
func (p *Pool) commonFields() (common []pointwise.Spec) {
	for _, spec := range p.lead.State.Layout.Fields {
		shared := spec.Size > 0 || p.samePoints(spec.Output)
		for _, run := range p.runs {
			specs := run.State.Layout.Fields
			i := pointwise.Find(specs, spec)
			shared = shared && i >= 0 && specs[i].Order == spec.Order
			spec.Archive = shared && spec.Archive && specs[i].Archive
		}
		values := pointwise.Spec{Output: spec.Output, Size: spec.Size}
		if shared && (!spec.Exceeds || pointwise.Find(common, values) >= 0) {
			common = append(common, spec)
		}
	}
	return common
}

// addStoredFields pools a share's sums of fields. Those never hold a sample before its turn.
func addStoredFields(t *record.Term, s share) {
	for i, spec := range t.Layout.Fields {
		t.Fields[i] = pointwise.Merge(t.Fields[i], s.Fields[pointwise.Find(s.Layout.Fields, spec)], spec, t.Paired())
	}
}

// placeFields gives the fields that are to be summed from the archives their points, if all the runs have kept them.
func (p *Pool) placeFields(wanted *estimators.Layout) error {
	for _, spec := range pointwise.Fields(wanted.Fields) {
		name := p.lead.State.Outputs[spec.Output]
		if !p.samePoints(spec.Output) {
			return fmt.Errorf("the runs do not all have the field %s at the same points; analyse them one at a time, "+
				"or give their studies the same at", name)
		}
		for _, run := range p.runs {
			if own := run.own(spec.Output); !own.Archive {
				return fmt.Errorf("the estimates need sums of the field %s that %s did not keep, and it has not "+
					"archived the field's samples; ask for its mean, variance or std, or run the study with these "+
					"estimates in a new folder", name, run.path)
			}
		}
		own := p.lead.own(spec.Output)
		pointwise.Place(wanted.Fields, spec.Output, pointwise.At(own))
	}
	return nil
}

// fromArchives sums the archived samples of the shares, with their fields.
func fromArchives(layout *estimators.Layout, shares []share) (*record.Term, error) {
	t, err := scalarsFromArchives(layout, shares)
	for i := 0; err == nil && len(layout.Fields) > 0 && i < len(shares); i++ {
		s := shares[i]
		add := func(samples record.Samples) error {
			record.SumFields(t, samples, func(int) bool { return true })
			return nil
		}
		if s.Archived < min(s.Done, s.HeadEnd()) && len(pointwise.Fields(layout.Fields)) == 0 {
			err = add(record.Samples{Rows: record.RowsOf(s.Head)})
		} else {
			err = s.run.Replay(s.Term.Term, add)
		}
		if len(pointwise.Fields(layout.Fields)) > 0 && s.Archived < min(s.Done, s.HeadEnd()) {
			err = fmt.Errorf("%s has archived only %d samples of %s, too few for new estimates of a field; run the "+
				"study with these estimates in a new folder", s.run.path, s.Archived, s.Term.Term)
		}
	}
	return t, err
}

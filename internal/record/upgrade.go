package record

import (
	"maps"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
)

// The histograms of format 1 are coarse far from their shift, and its products leave the range of a float64 in extreme
// units. Its results did not allow for either.

// Replay passes on the archived samples of a term.
type Replay func(term decomposition.Term, each func(Samples) error) error

// SumAgain fills the accumulators of the layout anew, for terms that CanSumAgain.
func SumAgain(s *State, replay Replay) error {
	s.Layout.OneCentre = false
	for _, t := range s.Terms {
		replayTerm := func(each func(Samples) error) error { return replay(t.Term, each) }
		if err := t.SumAgain(s.Layout, replayTerm); err != nil {
			return err
		}
	}
	return nil
}

// Upgrade rebuilds the sums of format 1 where all their samples are at hand. Otherwise they stay, and errors include
// their resolution.
func Upgrade(s *State, replay Replay) error {
	if !s.Format1 || len(s.Layout.Histograms)+len(s.Layout.Forms)+s.Layout.JointOrder == 0 ||
		slices.ContainsFunc(s.Terms, func(t *Term) bool { return !t.CanSumAgain() }) {
		return nil
	}
	return SumAgain(s, replay)
}

// Corrects reports whether r shows a value or an error of an earlier result from the same samples to be materially
// wrong.
func Corrects(r, earlier *Result) bool {
	return !slices.EqualFunc(r.Estimates, earlier.Estimates, func(now, was Estimate) bool {
		return slices.EqualFunc(now.figures(), was.figures(), Figure.confirms)
	})
}

// figures holds the values and errors of all the parts of an estimate.
func (e Estimate) figures() []Figure {
	figures := []Figure{e.Figure}
	for i, value := range e.Values {
		figures = append(figures, Figure{Value: value, RMSE: e.PointwiseRMSE[i]})
	}
	for _, indices := range []map[string]Figure{e.First, e.Total, e.Second} {
		for _, name := range slices.Sorted(maps.Keys(indices)) {
			figures = append(figures, indices[name])
		}
	}
	return figures
}

// confirms allows the value to move by half the error that was stated, and the error to grow by as much.
func (f Figure) confirms(was Figure) bool {
	const rounding = 1e-12
	if f.Value.Known() != was.Value.Known() || was.RMSE.Known() && !f.RMSE.Known() {
		return false
	}
	slack := was.RMSE / 2
	if !slack.Known() {
		slack = f.RMSE / 2
	}
	if was.Value.Known() {
		slack += rounding * max(was.Value, -was.Value)
	}
	return !(math.Abs(float64(f.Value-was.Value)) > float64(slack) || f.RMSE-was.RMSE > slack)
}

// Corrected is the diagnostic of a result that Corrects the stored one.
func Corrected() decomposition.Diagnostic {
	const message = "An earlier version of mlmc stored wrong estimates or errors for this run. These are made anew " +
		"from its samples. The same run command stores them, and samples on where a tolerance is not met."
	return decomposition.Diagnostic{Code: "result_corrected", Message: message}
}

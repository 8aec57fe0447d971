package advice

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// Price is what a smaller error would cost.
type Price struct {
	// Accuracy is how many times smaller the errors are than now, or 0 for the tolerances that the run has missed.
	Accuracy float64
	// Error is then that of the Estimate at a position, which is the furthest from its tolerance.
	Estimate int
	Error    float64
	// Work and CoreSeconds are those of the whole study, with what it has spent. They are 0 where they cannot be told,
	// and leave out the finer levels where AtLeast is set.
	Work, CoreSeconds float64
	AtLeast           bool
	// Level is the finest that it takes, which may be past the study's last. It is -1 where finer levels are needed,
	// and the rates do not tell how many.
	Level int
	// Assumed is set where too few levels were solved to show how the bias falls, so that the Level is a guess.
	Assumed bool
}

// Prices gives those of twice and ten times the accuracy of a run that has ended, and that of any tolerances that it
// has missed, with the largest error first.
func Prices(r *record.Result) (prices []Price) {
	judged := slices.IndexFunc(r.Estimates, func(e record.Estimate) bool { return e.Tolerance > 0 }) >= 0
	var positions []int
	var now float64
	worst := -1
	for i, e := range r.Estimates {
		if e.StandardError > 0 && e.StandardError.Known() && (e.Tolerance > 0 || !judged) {
			positions = append(positions, i)
			if excess := knownError(e) / unitOf(r, i); excess > now {
				now, worst = excess, i
			}
		}
	}
	if !r.Ended() || r.Optimization != nil || r.Filtering != nil || !(r.Work > 0) || worst < 0 {
		return nil
	}
	price := func(accuracy, tolerance float64) {
		p := Price{Accuracy: accuracy, Estimate: worst, Error: tolerance * unitOf(r, worst), Level: -1}
		p.Assumed = slices.ContainsFunc(positions, func(i int) bool {
			return r.Estimates[i].Bias != 0 && !r.Estimates[i].Rates.Alpha.Known()
		})
		if s, known := sumOf(r); known {
			p.byLevels(r, s, tolerance)
		} else {
			p.byScaling(r, positions, tolerance)
		}
		if !record.Number(p.Work).Known() {
			p.Work = 0
		}
		p.CoreSeconds = secondsOf(r, p.Work)
		prices = append(prices, p)
	}
	// A run ends a little inside its tolerance, which is the round number to start from.
	const near = 0.7
	if r.Status == decomposition.NotConverged && now > 1 {
		price(0, 1)
	} else if now > near {
		now = 1
	}
	price(2, now/2)
	price(10, now/10)
	slices.SortStableFunc(prices, func(a, b Price) int { return cmp.Compare(b.Error, a.Error) })
	return prices
}

func (p *Price) byLevels(r *record.Result, s sum, tolerance float64) {
	spent := s.present().work
	cheapest, reaches := s.cheapest(tolerance)
	if refined, known := s.refinedFor(tolerance); !reaches && known {
		s = refined
		cheapest, reaches = s.cheapest(tolerance)
	}
	if reaches {
		p.Work, p.Level = float64(r.Work)+max(0, cheapest.work-spent), s.Terms[len(cheapest.samples)-1].Level
	}
}

// byScaling serves a result without a forecast: it multiplies all the samples alike. A bias of more than half of the
// mean square error calls for finer levels.
func (p *Price) byScaling(r *record.Result, positions []int, tolerance float64) {
	finest, factor, finer := 0, 1.0, 0.0
	for _, l := range slices.Concat(r.Levels, weightedLevels(r)) {
		finest = max(finest, l.Level)
	}
	for _, i := range positions {
		e := r.Estimates[i]
		allowed := tolerance * unitOf(r, i)
		bias := float64(e.Bias) / allowed
		if bias*bias > 0.5 {
			p.AtLeast, finer = true, max(finer, math.Ceil(math.Log2(2*bias)/max(0, e.Rates.Alpha.Float())))
		}
		if p.AtLeast || !e.Bias.Known() {
			bias = 0
		}
		factor = max(factor, math.Pow(float64(e.StandardError)/allowed, 2)/(1-bias*bias))
	}
	p.Work = factor * float64(r.Work)
	if finer <= mostFiner {
		p.Level = finest + int(finer)
	}
}

func weightedLevels(r *record.Result) []record.Level {
	if r.Importance == nil {
		return nil
	}
	return r.Importance.Levels
}

package report

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

func aimOf(p advice.Price) string {
	switch p.Accuracy {
	case 0:
		return "the tolerance"
	case 2:
		return "twice the accuracy"
	}
	return "ten times the accuracy"
}

// lastLevel is the finest that the study lists, or -1 where only the result is at hand and that does not tell.
func (r *run) lastLevel() int {
	if f := r.Result.Forecast; f != nil && len(f.Terms) > 0 {
		return f.Terms[len(f.Terms)-1].Level
	}
	return len(r.keys) - 1
}

// meshesFor says whether the study's meshes reach an accuracy, and is false unless they do.
func (r *run) meshesFor(p advice.Price) (text string, reach bool) {
	last := r.lastLevel()
	switch {
	case p.Assumed:
		return "may need finer meshes, but too few were solved to tell", false
	case p.Level < 0:
		return "needs finer meshes", false
	case r.Result.Forecast == nil && !p.AtLeast:
		return "on the meshes in use", true
	case last < 0 || !byLevelAlone(&r.Result):
		return "needs finer meshes than this run has used", false
	case p.Level <= last:
		return "on the meshes at hand, up to " + r.keys.Named(p.Level), true
	}
	text = "needs " + prose.Plural(p.Level-last, "finer mesh")
	if keys := r.keys.At(float64(p.Level)); keys != "" && p.Level == last+1 {
		text += " (" + keys + ")"
	} else if keys != "" {
		text += " (up to " + keys + ")"
	}
	return text, false
}

// priceIn writes a price's work or time, which is 0 where it is unknown.
func priceIn(p advice.Price, amount float64, text string) string {
	if amount == 0 {
		return "unknown"
	} else if p.AtLeast {
		return "over " + text
	}
	return text
}

func fillPrices(s *section, r *run) {
	prices := r.prices
	if prices == nil {
		return
	}
	e := &r.Result.Estimates[prices[0].Estimate]
	s.say("To go on, set the tolerance to the error that you want, lift any budget or fixed samples, and run again " +
		"in the same folder, which keeps all the solves. These are rough predictions, and include what has been " +
		"spent. The error is that of the " + nameOf(e, e.Output) + ".")
	if len(r.Result.Estimates) > 1 {
		s.say("The work is for tightening all the estimates alike, or all that have a tolerance.")
	}
	if slices.ContainsFunc(r.Result.Levels, func(l record.Level) bool { return l.Gain+l.ControlGain > 1 }) {
		s.say("Control variates and quasi-Monte Carlo gain more from more samples, so it may well take less.")
	}
	g := newGrid("For", "Error", "Work", "Times this run's work", "Core time", "Meshes")
	for _, p := range prices {
		meshes, _ := r.meshesFor(p)
		g.add(capitalised(aimOf(p)), significant(record.Number(p.Error), 2), priceIn(p, p.Work, prose.About(p.Work)),
			priceIn(p, p.Work, prose.About(p.Work/r.Result.Work.Float())),
			priceIn(p, p.CoreSeconds, advice.CoreTime(p.CoreSeconds)), meshes)
	}
	s.tabulate(g)
}

// priceSentences give the work of each price, and apart from that its time, which depends on the machine.
func (r *run) priceSentences() (work []string, time string) {
	var times []string
	for _, p := range r.prices {
		sentence := fmt.Sprintf("%s (an error of %s) ", capitalised(aimOf(p)), significant(record.Number(p.Error), 2))
		meshes, reach := r.meshesFor(p)
		if p.Work > 0 {
			sentence += "takes " + priceIn(p, p.Work, prose.About(p.Work/r.Result.Work.Float())) + " times this work"
			if !reach {
				sentence += " and"
			}
			sentence += " "
		}
		work = append(work, sentence+meshes+".")
		if p.CoreSeconds > 0 {
			times = append(times, priceIn(p, p.CoreSeconds, advice.CoreTime(p.CoreSeconds))+" for "+aimOf(p))
		}
	}
	if times == nil {
		return work, ""
	}
	return work, "In all it would take " + prose.List(times) + "."
}

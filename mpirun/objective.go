package mpirun

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
)

// objective digests all that the plans depend on besides the samples. Stored runs hold the
// digest, so the text behind it is part of the file format and may not change for any job
// that could be run before. A new setting gets a line of its own at the end, which is
// written only where the setting is not at its zero value.
func objective(p *decomposition.Planner) string {
	digest := sha256.New()
	layout := p.Options.NewLayout(len(p.Outputs))
	for _, g := range p.Goals {
		d := g.Statistic.Describe()
		fmt.Fprintln(digest, record.StoredName(g.Statistic, ""), d.Method,
			group(d.Grid.Low, d.Grid.High, d.Grid.Points), g.Output, g.Tolerance, g.RelativeTolerance)
		g.Statistic.Require(layout, g.Output)
	}
	fmt.Fprintln(digest, spellEach(append(layout.Forms, layout.Polynomials...), spellForms))
	fmt.Fprintln(digest, spellOptions(p.Options), spellEach(p.Levels, func(l decomposition.Level) string {
		return group(l.Cost, l.PairCost, l.Batch)
	}))
	if c := p.Options.Convergence; c.Sizes != nil {
		fmt.Fprintln(digest, "convergence", c.Sizes, c.Order)
	}
	if p.Options.Extrapolate {
		fmt.Fprintln(digest, "extrapolate")
	}
	if p.Options.ControlVariates != nil {
		fmt.Fprintln(digest, "control variates", *p.Options.ControlVariates)
	}
	for i, g := range p.Goals {
		if d := g.Statistic.Describe(); d.Norm != "" {
			fmt.Fprintln(digest, "norm", i, d.Norm, d.Elements)
		}
	}
	return fmt.Sprintf("%x", digest.Sum(nil))
}

func spellOptions(o decomposition.Options) string {
	return group(
		int(o.Estimator), spellEach(o.Grid, func(d decomposition.Direction) string { return group(d.Name, d.Sizes) }),
		int(o.IndexSet), o.BestLinear,
		group(o.Strata.Inputs, o.Strata.Counts, o.Strata.Optimal, o.Strata.Randomisations),
		o.Screening, o.Samples, o.Pilot, o.Budget, o.CoreTime,
		o.Confidence, o.Chebyshev, o.TolerancesAtConfidence, o.FinestIsExact,
	)
}

func spellForms(f estimators.Forms) string {
	spellVariable := func(v estimators.Variable) string {
		return spellEach(v, func(c estimators.Column) string { return group(c.Index, c.Input, c.Weight) })
	}
	return group(spellEach(f.Variables, spellVariable), f.Pairs)
}

// group writes plain values as in "{1 true [2 3]}".
func group(values ...any) string {
	return "{" + strings.TrimSuffix(fmt.Sprintln(values...), "\n") + "}"
}

// spellEach writes a list as in "[a b]".
func spellEach[T any](list []T, spell func(T) string) string {
	texts := make([]string, len(list))
	for i, element := range list {
		texts[i] = spell(element)
	}
	return fmt.Sprint(texts)
}

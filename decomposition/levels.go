package decomposition

import (
	"math"

	"github.com/mlmc/mlmc/estimators"
)

// levels is the method, and the chain, of the multilevel and single-level estimators.
type levels struct{ *survey }

func (m levels) tier(level int) []Term {
	if level > m.finestLevel() {
		return nil
	}
	return []Term{m.ladderTerm(level)}
}

func (levels) tierOf(term Term) int { return term.Level }

func (m levels) fixed() []Request {
	if m.singleLevel() && len(m.Options.Samples) > 0 {
		return []Request{{Term: Term{Level: m.finestLevel(), Role: Plain}, Samples: m.Options.Samples[0]}}
	}
	return m.fixedTiers()
}

func (m levels) fit(a *analysis, _ []Term, _ estimators.Estimate) (spreads []spread) {
	truth := math.Inf(1)
	if m.Options.FinestIsExact {
		truth = float64(m.finestLevel())
	}
	// A distribution converges as its output does, whose mean shows that with far
	// less noise.
	knownAlpha := math.NaN()
	if a.jump > 0 {
		knownAlpha = m.meanOf(a.Output).bias.alpha()
	}
	a.hierarchy = a.newHierarchy(termsOf(m.ladder), m.repeats(termsOf(m.ladder)), truth, a.jump, knownAlpha)
	if a.countedVariance = a.variance; a.plain {
		a.countedVariance = newVarianceModel(a.counted, a.ladder, a.jump)
	}
	a.biasBound = a.biasAt(a.level)
	for l := range a.counted {
		spreads = append(spreads, a.countedVariance.spread(l))
	}
	return spreads
}

func (m levels) extend(sc *scheme) {
	if m.telescope(sc); m.singleLevel() {
		if sc.plain, sc.lowest, sc.mostTerms = true, 0, 1; m.plain != nil {
			sc.lowest = m.plain.Level
		}
	}
}

// telescope makes a scheme the sum of the differences.
func (m levels) telescope(sc *scheme) {
	sc.chain, sc.plain = m, false
	sc.lowest, sc.highest = len(m.ladder)-1, m.finestLevel()
	sc.reach, sc.mostTerms = sc.lowest+maxNewLevels, len(m.ladder)+maxNewLevels
}

func (levels) bias(a *analysis, level int) float64 { return a.bias.at(level) }

func (m levels) leastBias(a *analysis, level int) float64 { return a.bias.atLeast(level) }

func (m levels) problem(sc scheme, level int) problem {
	if sc.plain {
		return m.survey.problem(sc, []Term{{Level: level, Role: Plain}}, func(a *analysis, _ Term) float64 { return a.plainVariance() })
	}
	terms := make([]Term, level+1)
	for l := range terms {
		terms[l] = m.ladderTerm(l)
	}
	return m.survey.problem(sc, terms, func(a *analysis, term Term) float64 { return a.variance.at(term.Level) })
}

func (levels) describe(a *analysis, to *Assessment) { to.Rungs = a.rungs(a.exponent) }

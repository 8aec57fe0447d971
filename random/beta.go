package random

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

type beta struct {
	logit      logitOfBeta
	scale, loc float64
	standard   *quantileTable
}

// Beta returns the distribution of loc + scale X, where X has a density on
// (0, 1) proportional to x^(a-1) (1-x)^(b-1). The shapes a and b are between
// 1e-3 and 1e5.
func Beta(a, b, scale, loc float64) (Distribution, error) {
	err := cmp.Or(checkShape("a", a), checkShape("b", b), checkPositive("scale", scale), checkFinite("loc", loc))
	if err != nil {
		return nil, err
	}
	if !isFinite(loc + scale) {
		return nil, refuseParameter("scale", "must be smaller: loc + scale would exceed %.2g", math.MaxFloat64)
	}
	logit := logitOfBeta{a, b, mathext.Lbeta(a, b)}
	// The incomplete beta function rounds 1 - x, and x may be as small as 1/b.
	tolerance := max(tableTolerance, 1e-15*b)
	return beta{logit, scale, loc, &quantileTable{law: logit, tolerance: tolerance}}, nil
}

func (d beta) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.loc + d.scale*clampTo(d.standard.at(nearerTail(p[i])), 0, 1)
	}
}

func (d beta) Support() (lower, upper float64) { return d.loc, d.loc + d.scale }

func (d beta) String() string {
	return fmt.Sprintf("beta(a=%v, b=%v, scale=%v, loc=%v)", d.logit.a, d.logit.b, d.scale, d.loc)
}

func (d beta) tails(x float64) (below, above float64) {
	t := logOf((x - d.loc) / (d.loc + d.scale - x))
	below, _ = d.logit.tailAt(lowerTail, t)
	above, _ = d.logit.tailAt(upperTail, t)
	return below, above
}

func (d beta) tailQuantile(side tail, p float64) float64 {
	return d.loc + d.scale*clampTo(d.standard.at(side, p), 0, 1)
}

// logitOfBeta is T = log(X/(1-X)) for a beta variable X. Its density is
// x^a (1-x)^b exp(-logNorm).
type logitOfBeta struct{ a, b, logNorm float64 }

func (l logitOfBeta) mode() float64 { return math.Log(l.a / l.b) }

func (logitOfBeta) value(t float64) float64 { return 1 / (1 + math.Exp(-t)) }

func (l logitOfBeta) tailAt(side tail, t float64) (p, density float64) {
	a, b := l.a, l.b
	if side == upperTail {
		a, b, t = b, a, -t
	}
	x, rest := l.value(t), l.value(-t)
	density = math.Exp(a*math.Log(x) + b*math.Log(rest) - l.logNorm)
	// Rounding x shifts t by eps/rest, and rounding a complement by eps/density.
	if rest < 0.5 && rest <= density {
		return max(1-mathext.RegIncBeta(b, a, rest), 0), density
	}
	return mathext.RegIncBeta(a, b, x), density
}

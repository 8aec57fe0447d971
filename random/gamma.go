package random

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

type gamma struct {
	shape, scale float64
	standard     *quantileTable
}

// Gamma returns the distribution with density proportional to
// x^(shape-1) exp(-x/scale). The shape is between 1e-3 and 1e5.
func Gamma(shape, scale float64) (Distribution, error) {
	if err := cmp.Or(checkShape("shape", shape), checkPositive("scale", scale)); err != nil {
		return nil, err
	}
	logNorm, _ := math.Lgamma(shape)
	standard := &quantileTable{law: logOfGamma{shape, logNorm}, tolerance: tableTolerance}
	return refuseOverflow(gamma{shape, scale, standard}, "scale", "smaller")
}

func (d gamma) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.scale * d.standard.at(nearerTail(p[i]))
	}
}

func (gamma) Support() (lower, upper float64) { return 0, math.Inf(1) }

func (d gamma) String() string {
	return fmt.Sprintf("gamma(shape=%v, scale=%v)", d.shape, d.scale)
}

func (d gamma) tails(x float64) (below, above float64) {
	return gammaTail(lowerTail, d.shape, x/d.scale), gammaTail(upperTail, d.shape, x/d.scale)
}

func (d gamma) tailQuantile(side tail, p float64) float64 {
	return d.scale * d.standard.at(side, p)
}

func gammaTail(side tail, shape, x float64) float64 {
	x = min(x, math.MaxFloat64)
	if side == upperTail {
		return mathext.GammaIncRegComp(shape, x)
	}
	return mathext.GammaIncReg(shape, x)
}

// logOfGamma is T = log X for a gamma variable X of scale 1. Its density is
// exp(shape t - e^t - logNorm).
type logOfGamma struct{ shape, logNorm float64 }

func (g logOfGamma) mode() float64 { return math.Log(g.shape) }

func (logOfGamma) value(t float64) float64 { return math.Exp(t) }

func (g logOfGamma) tailAt(side tail, t float64) (p, density float64) {
	x := math.Exp(t)
	return gammaTail(side, g.shape, x), math.Exp(g.shape*t - x - g.logNorm)
}

package costly

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// input is the law of an uncertain input, as a study file gives it and as a function of a normal score.
type input struct {
	keys      string
	of        func(score float64) float64
	mean, std float64
}

var skewed = distuv.LogNormal{Sigma: 0.35}

var inputs = []input{
	{`distribution = "normal", mean = 5, std = 0.5`, func(z float64) float64 { return 5 + z/2 }, 5, 0.5},
	{`distribution = "uniform", min = 0, max = 1`, distuv.UnitNormal.CDF, 0.5, math.Sqrt(1.0 / 12)},
	{`distribution = "lognormal", mu = 0, sigma = 0.35`, func(z float64) float64 { return math.Exp(skewed.Sigma * z) },
		skewed.Mean(), skewed.StdDev()},
}

func (in input) standard(x float64) float64 { return (x - in.mean) / in.std }

func linear(t float64) float64 { return t }

// effects are what one standardised input may do. None grows faster than a line, so all moments exist.
var effects = []func(float64) float64{
	linear, linear, linear, math.Tanh,
	func(t float64) float64 { return math.Sin(1.2 * t) },
	func(t float64) float64 { return math.Sqrt(1 + (t+0.5)*(t+0.5)) },
	func(t float64) float64 { return max(t, -0.7) },
}

// link turns a sum of unit variance into the output. It rises.
type link struct {
	name string
	of   func(float64) float64
}

// square is s^2/16 far to the right, and falls to 0 on the left, as a drag does with the speed.
func square(s float64) float64 {
	root := (s/4 + math.Sqrt(s*s/16+4)) / 2
	return root * root
}

var links = []link{
	{"additive", linear},
	{"right skew", func(s float64) float64 { return 4 * square(s) }},
	{"left skew", func(s float64) float64 { return -4 * square(-s) }},
	{"kink", func(s float64) float64 { return s + 0.8*max(0, s-0.6) }},
}

// pair is the part that two inputs play in the sum, and in a mesh's error. Both have a mean of zero.
type pair struct {
	inputs  [2]input
	effects [4]func(float64) float64
	// The weights are those of the two main effects and their interaction, and then of two errors.
	weights [5]float64
	// valueMean and errorMean are what the weights alone would give.
	valueMean, errorMean float64
	// values and errors are at the nodes of a quadrature, which have the given masses.
	values, errors, masses []float64
}

func (p *pair) at(x, y float64) (value, err float64) {
	s, t, w := p.inputs[0].standard(x), p.inputs[1].standard(y), &p.weights
	bounded := t / math.Sqrt(1+t*t)
	value = w[0]*p.effects[0](s) + w[1]*p.effects[1](t) + w[2]*p.effects[2](s)*bounded
	return value - p.valueMean, w[3]*p.effects[3](s)/(1+t*t/4) + w[4]*bounded - p.errorMean
}

// tabulate fills in the trapezoidal rule over the normal scores, and centres the pair.
func (p *pair) tabulate(nodes int) {
	const reach = 5.5 // standard deviations, beyond which lie 4e-8 of the mass
	var x, y, mass []float64
	for i := range nodes {
		z := reach * (float64(2*i+1)/float64(nodes) - 1)
		x, y = append(x, p.inputs[0].of(z)), append(y, p.inputs[1].of(z))
		mass = append(mass, distuv.UnitNormal.Prob(z)*2*reach/float64(nodes))
	}
	for i := range nodes {
		for j := range nodes {
			value, err := p.at(x[i], y[j])
			p.values, p.errors = append(p.values, value), append(p.errors, err)
			p.masses = append(p.masses, mass[i]*mass[j])
		}
	}
	p.valueMean, p.errorMean = stat.Mean(p.values, p.masses), stat.Mean(p.errors, p.masses)
	for i := range p.values {
		p.values[i] -= p.valueMean
		p.errors[i] -= p.errorMean
	}
}

// output is offset + unit * link(S), where S is a sum of independent pairs and of normal noise, with unit variance.
type output struct {
	pairs []*pair
	link  link
	// The pairs' values add up to S when divided by valueStd, and their errors to a unit variance by errorStd.
	valueStd, errorStd float64
	noise              float64
	offset, unit       float64
}

func choose[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

// between is uniform in the logarithm.
func between(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

func signed(rng *rand.Rand, low, high float64) float64 {
	return choose(rng, -1.0, 1) * between(rng, low, high)
}

func drawOutput(rng *rand.Rand) output {
	o := output{link: choose(rng, links...), noise: choose(rng, 0, 0, 0, 0.2), unit: between(rng, 1e-3, 1e3)}
	o.offset = o.unit * choose(rng, 0.0, 8, 30)
	count, decay := choose(rng, 1, 2, 3, 6), between(rng, 0.2, 1.5)
	for k := range count {
		p := &pair{inputs: [2]input{choose(rng, inputs...), choose(rng, inputs...)}}
		size := math.Pow(float64(k+1), -decay)
		for i := range p.effects {
			p.effects[i] = choose(rng, effects...)
		}
		p.weights = [5]float64{size * signed(rng, 0.5, 1), size * signed(rng, 0.2, 1), size * signed(rng, 0.1, 0.8),
			size * signed(rng, 0.2, 1), size * signed(rng, 0.2, 1)}
		// A sum of many pairs is smooth, and needs fewer nodes for its quantiles.
		p.tabulate(max(64, 320/count))
		o.pairs = append(o.pairs, p)
		o.valueStd += stat.PopVariance(p.values, p.masses)
		o.errorStd += stat.PopVariance(p.errors, p.masses)
	}
	o.valueStd, o.errorStd = math.Sqrt(o.valueStd/(1-o.noise*o.noise)), math.Sqrt(o.errorStd)
	return o
}

// point is all that the meshes share of one sample: S, and the shape of their error.
type point struct{ sum, err float64 }

func (o *output) point(x []float64, noise float64) (at point) {
	for k, p := range o.pairs {
		value, err := p.at(x[2*k], x[2*k+1])
		at.sum, at.err = at.sum+value/o.valueStd, at.err+err/o.errorStd
	}
	at.sum += o.noise * noise
	return at
}

// fromScores turns normal scores into the inputs.
func (o *output) fromScores(score func(input int) float64) []float64 {
	x := make([]float64, 2*len(o.pairs))
	for i := range x {
		x[i] = o.pairs[i/2].inputs[i%2].of(score(i))
	}
	return x
}

func (o *output) randomPoint(rng *rand.Rand) point {
	return o.point(o.fromScores(func(int) float64 { return rng.NormFloat64() }), rng.NormFloat64())
}

// mesh is how a level errs. Under the link it adds a function of the inputs, a stretch of S and a scatter that is its
// own. Outside it adds a shift, which does not scale with the output. The zero mesh is exact.
type mesh struct{ shape, stretch, scatter, shift float64 }

func (o *output) solve(m mesh, at point, own float64) float64 {
	return o.of(m, (1+m.stretch)*at.sum+m.shape*at.err+m.scatter*own)
}

func (o *output) of(m mesh, sum float64) float64 { return o.offset + o.unit*(o.link.of(sum)+m.shift) }

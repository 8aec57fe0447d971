package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// site is where a goal is observed: a design in the unit cube, and the samples that it was given.
type site struct {
	at []float64
	// plan numbers the sets of samples. Sites of one plan share their sampling error.
	plan int
}

// coarsePlan is that of the coarsest level alone.
const coarsePlan = 0

// process is the Gaussian process of one goal. Its value on the coarsest level has a Matérn 5/2 covariance. All the
// levels together add an independent correction of the same kind (Kennedy and O'Hagan 2000), and each plan a constant.
type process struct {
	sites []site
	// rates are the inverse squares of the length scales. The correction has few observations, so it has one
	// length for all directions.
	rates          []float64
	correctionRate float64
	// correction and the nuggets, which are those of coarse and of full sites, are variances in units of scale squared.
	correction float64
	nuggets    [2]float64
	scale      float64
	// means are those of the values of each plan, and weights is the inverse covariance times the rest.
	means   map[int]float64
	weights []float64
	// factor has the rows of the covariance's lower Cholesky factor.
	factor [][]float64
	work   []float64
}

// leastNugget keeps the covariance positive definite in a float64.
const leastNugget = 1e-12

// setLogarithms takes those of the length scales, then of the correction, the nuggets and the correction's length.
func (p *process) setLogarithms(logs []float64) {
	d := len(p.rates)
	for i := range p.rates {
		p.rates[i] = math.Exp(-2 * logs[i])
	}
	p.correction, p.correctionRate = math.Exp(logs[d]), math.Exp(-2*logs[d+3])
	for i := range p.nuggets {
		p.nuggets[i] = leastNugget*(1+p.correction) + math.Exp(logs[d+1+i])
	}
}

// matern returns the correlation at a squared distance in lengths, and its derivative by a length's logarithm over
// that direction's part of the squared distance.
func matern(squared float64) (correlation, slope float64) {
	r := math.Sqrt(5 * squared)
	decay := math.Exp(-r)
	return (1 + r + r*r/3) * decay, 5.0 / 3 * (1 + r) * decay
}

// distances are the squared ones of two sites, in the goal's lengths and in that of the correction.
func (p *process) distances(a, b site) (own, corrections float64) {
	for i, rate := range p.rates {
		squared := (a.at[i] - b.at[i]) * (a.at[i] - b.at[i])
		own, corrections = own+rate*squared, corrections+squared
	}
	return own, corrections * p.correctionRate
}

// corrected reports whether two sites both have the correction.
func corrected(a, b site) bool { return a.plan != coarsePlan && b.plan != coarsePlan }

func (p *process) covariance(a, b site) float64 {
	own, corrections := p.distances(a, b)
	covariance, _ := matern(own)
	if corrected(a, b) {
		correlation, _ := matern(corrections)
		covariance += p.correction * correlation
	}
	if a.plan == b.plan {
		covariance++
	}
	return covariance
}

// nugget indexes the nuggets.
func (s site) nugget() int { return min(s.plan, 1) }

// fit chooses the most probable parameters. Their priors are lognormal and wide, about lengths of some times the
// extent of the sites, a small correction and hardly any noise.
func fit(sites []site, values []float64) *process {
	d := len(sites[0].at)
	p := &process{rates: make([]float64, d), sites: sites}
	residuals := p.centre(values)
	extent := 1e-9
	for _, s := range sites {
		extent = max(extent, floats.Distance(s.at, sites[0].at, math.Inf(1)))
	}
	usual := append(slices.Repeat([]float64{math.Log(3 * extent)}, d), -4, -14, -14, math.Log(extent))
	widths := append(slices.Repeat([]float64{0.6}, d), 3, 6, 6, 1)
	logs := usual
	if p.scale > 0 {
		logs = descend(usual, widths, func(logs, gradient []float64) float64 {
			p.setLogarithms(logs)
			cost := p.misfit(residuals, gradient)
			for i, width := range widths {
				z := (logs[i] - usual[i]) / width
				cost, gradient[i] = cost+z*z/2, gradient[i]+z/width
			}
			return cost
		})
	}
	p.setLogarithms(logs)
	p.sites = nil
	for _, s := range sites {
		p.observe(s)
	}
	p.solve(residuals)
	return p
}

// descend returns the lowest point of some steps of resilient propagation, within a few widths of the start. That
// follows the gradient's signs alone, which the rounding of a nearly singular covariance leaves intact.
func descend(start, widths []float64, f func(x, gradient []float64) float64) (best []float64) {
	const steps, firstStep, longer, shorter, farthest = 16, 0.3, 1.2, 0.5, 4
	x, least := slices.Clone(start), math.Inf(1)
	gradient, last, lengths := make([]float64, len(x)), make([]float64, len(x)), slices.Clone(widths)
	floats.Scale(firstStep, lengths)
	best = start
	for range steps {
		if cost := f(x, gradient); cost < least {
			best, least = slices.Clone(x), cost
		}
		for i, slope := range gradient {
			if slope*last[i] > 0 {
				lengths[i] *= longer
			} else if slope*last[i] < 0 {
				lengths[i] *= shorter
			}
			x[i] -= math.Copysign(lengths[i], slope)
			x[i], last[i] = min(max(x[i], start[i]-farthest*widths[i]), start[i]+farthest*widths[i]), slope
		}
	}
	return best
}

// centre sets the means, and a scale in which the values less those are at most 1. It returns them so.
func (p *process) centre(values []float64) []float64 {
	counts, residuals := map[int]float64{}, make([]float64, len(values))
	p.means = map[int]float64{}
	for i, s := range p.sites {
		counts[s.plan]++
		p.means[s.plan] += (values[i] - p.means[s.plan]) / counts[s.plan]
	}
	for i, s := range p.sites {
		residuals[i] = values[i] - p.means[s.plan]
		p.scale = max(p.scale, math.Abs(residuals[i]))
	}
	for i := 0; i < len(residuals) && p.scale > 0; i++ {
		residuals[i] /= p.scale
	}
	return residuals
}

// misfit is the negative log likelihood at the most likely variance, n/2 log(y'K⁻¹y) + log|K|/2. It sets the
// gradient by the parameters' logarithms, which is the sum of (K⁻¹ - ww'/variance) dK/2 with w = K⁻¹y.
func (p *process) misfit(residuals, gradient []float64) float64 {
	n, d := len(p.sites), len(p.rates)
	covariance, y := mat.NewSymDense(n, nil), mat.NewVecDense(n, residuals)
	for i, a := range p.sites {
		for j, b := range p.sites[:i] {
			covariance.SetSym(j, i, p.covariance(a, b))
		}
		covariance.SetSym(i, i, p.covariance(a, a)+p.nuggets[a.nugget()])
	}
	clear(gradient)
	var (
		cholesky mat.Cholesky
		inverse  mat.SymDense
		w        mat.VecDense
	)
	if !cholesky.Factorize(covariance) {
		return math.Inf(1)
	}
	// Their only error is a large condition number, which the least nugget bounds.
	_, _ = cholesky.InverseTo(&inverse), cholesky.SolveVecTo(&w, y)
	variance := mat.Dot(&w, y) / float64(n)
	for i, a := range p.sites {
		for j, b := range p.sites[:i+1] {
			weight := inverse.At(j, i) - w.AtVec(i)*w.AtVec(j)/variance
			if i == j {
				weight /= 2
				gradient[d+1+a.nugget()] += weight * (p.nuggets[a.nugget()] - leastNugget*(1+p.correction))
			}
			own, corrections := p.distances(a, b)
			_, slope := matern(own)
			for k, rate := range p.rates {
				gradient[k] += weight * slope * rate * (a.at[k] - b.at[k]) * (a.at[k] - b.at[k])
			}
			if corrected(a, b) {
				correlation, slope := matern(corrections)
				gradient[d] += weight * p.correction * correlation
				gradient[d+3] += weight * p.correction * slope * corrections
			}
		}
	}
	return (float64(n)*math.Log(variance) + cholesky.LogDet()) / 2
}

// solve sets the weights, and makes the scale the most likely standard deviation.
func (p *process) solve(residuals []float64) {
	w := p.forward(slices.Clone(residuals))
	deviation := math.Sqrt(floats.Dot(w, w) / float64(len(w)))
	for i, row := range slices.Backward(p.factor) {
		w[i] /= row[i]
		floats.AddScaled(w[:i], -w[i], row[:i])
	}
	floats.Scale(p.scale, w)
	p.weights, p.scale = w, p.scale*deviation
}

// forward divides by the factor, in place.
func (p *process) forward(x []float64) []float64 {
	for i, row := range p.factor {
		x[i] = (x[i] - floats.Dot(row[:i], x[:i])) / row[i]
	}
	return x
}

// covariances are those of a site with all that were observed. The next call overwrites them.
func (p *process) covariances(s site) []float64 {
	p.work = p.work[:0]
	for _, other := range p.sites {
		p.work = append(p.work, p.covariance(s, other))
	}
	return p.work
}

// observe adds a site whose value is not known yet. That leaves the mean as it is, and lowers the variance.
func (p *process) observe(s site) {
	row := p.forward(slices.Clone(p.covariances(s)))
	left := max(p.covariance(s, s)-floats.Dot(row, row), 0) + p.nuggets[s.nugget()]
	p.factor, p.sites = append(p.factor, append(row, math.Sqrt(left))), append(p.sites, s)
}

// fork returns a copy that may observe more.
func (p *process) fork() *process {
	other := *p
	other.sites, other.factor, other.work = slices.Clip(p.sites), slices.Clip(p.factor), nil
	return &other
}

// predict returns the mean at a site, plus so many standard deviations.
func (p *process) predict(s site, deviations float64) float64 {
	k := p.covariances(s)
	value := p.means[s.plan] + floats.Dot(k[:len(p.weights)], p.weights)
	if deviations != 0 {
		value += deviations * p.scale * math.Sqrt(p.variance(s, k))
	}
	return value
}

// variance is what is left of a site's, in units of scale squared. It overwrites the site's covariances.
func (p *process) variance(s site, covariances []float64) float64 {
	row := p.forward(covariances)
	return max(p.covariance(s, s)-floats.Dot(row, row), 0)
}

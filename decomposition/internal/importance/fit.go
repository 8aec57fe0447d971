package importance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/kernel"
)

// The cross-entropy method gives each component the weighted mean and covariance of the failures that it is
// responsible for. With many inputs those are mostly noise, which multiplies the variance of the weights by
// exp(inputs / samples). So each is shrunk towards what a half-space would give, as by James and Stein (1961).

const (
	mostFits = 6
	// leastShare and leastWideShare keep a component that the samples so far have made too little of.
	leastShare, leastWideShare = 0.08, 0.04
	// Weights have a finite variance only where a component keeps more than half of the original law's.
	leastVariance = 0.7
	// A mean that moves less than steady has settled.
	steady = 0.7
)

// startFitting puts a component on each region that matters, at the mean of its half-space.
func (v *view) startFitting() {
	var kept []region
	nearest := farthest
	for _, g := range v.Regions {
		distance := g.distanceTo(v.Threshold)
		if v.matters(&g) {
			g.Distance, g.Height = distance, v.Threshold
			law := proposal.Gaussian{Mean: scaled(distance+1/(1+distance), g.Direction), Spread: 1}
			g.Law, nearest = proposal.Component{Gaussian: law, Share: upperTail(distance)}, min(nearest, distance)
			kept = append(kept, g)
		}
	}
	v.Regions = kept
	if len(kept) == 0 && !slices.ContainsFunc(v.values, func(x float64) bool { return x > v.Threshold }) {
		v.Stage = notFound
		return
	}
	v.Stage = fitting
	v.Wide.Spread = min(math.Sqrt(1+nearest*nearest/float64(v.run.Inputs)), wideSpread)
	if len(kept) == 0 {
		v.Wide.Share = 1
		v.refit(v.Threshold)
	}
	v.share()
	v.sample(true)
}

// share scales the shares to add up to 1, with none too small to be sampled.
func (v *view) share() {
	laws := []*proposal.Component{&v.Wide}
	for k := range v.Regions {
		laws = append(laws, &v.Regions[k].Law)
	}
	for range 2 {
		var sum float64
		for _, law := range laws {
			sum += law.Share
		}
		for _, law := range laws[1:] {
			law.Share = max(law.Share/sum, leastShare*min(1, 4/float64(len(laws))))
		}
		v.Wide.Share = max(v.Wide.Share/sum, leastWideShare)
	}
	var sum float64
	for _, law := range laws {
		sum += law.Share
	}
	for _, law := range laws {
		law.Share /= sum
	}
}

// sample draws a round from the event's mixture, and with compare some pairs of the next levels too.
func (v *view) sample(compare bool) {
	const fewest, eachRegion = 250, 25
	r := v.run
	spread := func(k proposal.Key, count int) {
		var reached, drawn float64
		for _, c := range v.mixture() {
			reached += c.Share * float64(count)
			if c.Mean == nil {
				c.Mean = make([]float64, r.Inputs) // which tells it from a cloud that explores
			}
			r.draw(k, c.Gaussian, int(math.Round(reached)-drawn))
			drawn = math.Round(reached)
		}
	}
	from := r.drawn(r.scouts())
	spread(r.scouts(), fewest+r.Inputs+eachRegion*len(v.Regions))
	v.Fits, v.Latest = v.Fits+1, [2]int64{from, r.drawn(r.scouts())}
	for i, count := range [comparedLevels]int{32, 5} {
		if level := r.Base + 1 + i; compare && level <= r.Finest {
			spread(comparisons(level), count)
		}
	}
}

// fit takes in a round, and ends learning once the weights are even and the means have settled.
func (v *view) fit() {
	// At least the elite of a round count as failures. Those that do must be worth enough samples of equal weight.
	const elite, enough, normalRange, mostNoise = 0.9, 25, 1.35, 0.3
	first, end := v.rows(v.Latest[0], v.Latest[1])
	latest, tail := v.values[first:end], newTail(v.values, v.probabilities)
	if len(latest) == 0 {
		v.Stage = notFound
		return
	}
	if width := percentile(latest, 0.75) - percentile(latest, 0.25); width > 0 {
		v.Scale = width / normalRange
	}
	if v.Aim.Tail > 0 {
		v.Threshold = tail.threshold(v.Aim.Tail)
	}
	threshold := v.Threshold
	if top := percentile(latest, elite); top < threshold && top < slices.Max(latest) {
		threshold = top
	}
	worth, moved := v.refit(threshold)
	v.share()
	v.Probability = tail.above(v.Threshold)
	var noise float64
	for _, g := range v.Regions {
		noise += g.Law.Share * g.Noise
	}
	switch {
	case v.Fits < mostFits && (threshold < v.Threshold || worth < enough || moved > steady || noise > mostNoise):
		v.sample(moved > 2*steady)
	case v.Probability == 0:
		v.Stage = notFound
	default:
		v.Stage = learnt
		for k := range v.Regions {
			v.locate(&v.Regions[k])
		}
	}
}

// refit is a step of expectation-maximisation on the samples above a threshold. It returns how many of equal weight
// they are worth, and how far the mean of a region has moved, on average.
func (v *view) refit(threshold float64) (worth, moved float64) {
	const leastWide = 0.1 // of the event, for the wide component to be fitted to it
	var points [][]float64
	var weights []float64
	for n, value := range v.values {
		if value > threshold {
			points, weights = append(points, v.points[n]), append(weights, v.probabilities[n])
		}
	}
	if !(kernel.Sum(weights) > 0) {
		return 0, 0
	}
	floats.Scale(1/kernel.Sum(weights), weights)
	mixture := v.mixture()
	own := responsibilities(mixture, points, weights)
	for k := range v.Regions {
		g := &v.Regions[k]
		if g.Law.Share = kernel.Sum(own[k]); g.Law.Share > 0 {
			v.refitRegion(g, points, scaled(1/g.Law.Share, own[k]))
			moved += g.Law.Share * floats.Distance(g.Law.Mean, mixture[k].Mean, 2)
		}
	}
	wide := own[len(v.Regions)]
	if v.Wide.Share = kernel.Sum(wide); v.Wide.Share > leastWide {
		v.Wide.Spread = math.Sqrt(max(meanSquare(points, wide)/v.Wide.Share/float64(v.run.Inputs), 1))
	}
	v.refitWhole(points, weights)
	return effective(weights), moved
}

// refitWhole takes all the failures, with weights that add up to 1.
func (v *view) refitWhole(points [][]float64, weights []float64) {
	const fewRegions, oneSided, standardErrors, share, shareAlone = 2, 0.6, 2, 0.5, 0.8
	mean, nearest := meanOf(points, weights), farthest
	for k := range v.Regions {
		nearest = min(nearest, v.Regions[k].distanceTo(v.Threshold))
	}
	length := floats.Norm(mean, 2)
	least := oneSided * nearest
	if len(v.Regions) == 0 { // the mean of a few failures is far from the origin by chance
		least = max(1, standardErrors*math.Sqrt(meanSquare(points, weights)/effective(weights)))
	}
	if !(length > least) || len(v.Regions) > 0 && len(v.Regions) <= fewRegions {
		v.Whole = nil
		return
	}
	if v.Whole == nil {
		law := proposal.Component{Mean: mean, Spread: 1, Share: share}
		v.Whole = &region{Direction: scaled(1/length, mean), Distance: length, Noise: 1, Law: law}
	}
	if len(v.Regions) == 0 {
		v.Whole.Law.Share = shareAlone
	}
	v.refitRegion(v.Whole, points, weights)
}

func meanSquare(points [][]float64, weights []float64) (square float64) {
	for n, z := range points {
		square += weights[n] * kernel.Dot(z, z)
	}
	return square
}

func meanOf(points [][]float64, weights []float64) []float64 {
	mean := make([]float64, len(points[0]))
	for n, z := range points {
		floats.AddScaled(mean, weights[n], z)
	}
	return mean
}

// responsibilities divide each point's weight among the components, by their densities there.
func responsibilities(m proposal.Mixture, points [][]float64, weights []float64) [][]float64 {
	own, logs := make([][]float64, len(m)), make([]float64, len(m))
	for n, z := range points {
		for k, c := range m {
			logs[k] = math.Log(c.Share) + c.LogRatio(z)
		}
		sum := floats.LogSumExp(logs)
		for k := range m {
			own[k] = append(own[k], weights[n]*math.Exp(logs[k]-sum))
		}
	}
	return own
}

// refitRegion takes failures whose weights add up to 1.
func (v *view) refitRegion(g *region, points [][]float64, weights []float64) {
	const fewest, caution, curvature = 3, 1.5, 0.2
	worth, inputs := effective(weights), v.run.Inputs
	// The gradient over all the region's samples knows the direction better than the failures alone do. It overshoots
	// where the boundary is curved, so it counts only as far as the direction is noisy.
	if fitted, sloped := fitGradient(v.around(g)); sloped {
		noise := fitted.noise * g.Distance * g.Distance
		part := g.Noise / (g.Noise + noise + curvature)
		direction := floats.AddScaledTo(make([]float64, inputs), scaled(1-part, g.Direction), part, fitted.direction)
		g.Direction = scaled(1/floats.Norm(direction, 2), direction)
		g.Noise = (1-part)*(1-part)*g.Noise + part*part*noise
	}
	if worth < fewest {
		return
	}
	mean := meanOf(points, weights)
	along := kernel.Dot(mean, g.Direction)
	across := floats.AddScaledTo(mean, mean, -along, g.Direction)
	part := max(0, 1-caution*float64(inputs)/worth/max(kernel.Dot(across, across), math.SmallestNonzeroFloat64))
	mean = floats.AddScaledTo(make([]float64, inputs), scaled(along, g.Direction), part, across)
	if length := floats.Norm(mean, 2); length > 0 {
		g.Direction = scaled(1/length, mean)
		v.fitSpreads(g, mean, points, weights)
	}
}

// around returns the samples of the clouds near a region.
func (v *view) around(g *region) (points [][]float64, values []float64) {
	for _, c := range v.run.cloudsOf(v.run.scouts()) {
		if c.Mean != nil && floats.Distance(c.Mean, g.Law.Mean, 2) < sameRegion {
			first, end := v.rows(c.From, c.To)
			points, values = append(points, v.points[first:end]...), append(values, v.values[first:end]...)
		}
	}
	return points, values
}

// fitSpreads keeps the original spread along the direction. Across it there is one spread, but for the axes along which
// the failures reach further than chance explains (Marchenko and Pastur 1967). The core also has those along which they
// reach less far.
func (v *view) fitSpreads(g *region, mean []float64, points [][]float64, weights []float64) {
	// A core takes fewest failures to fit, and is no narrower than narrowest, or than the finer levels may fail
	// elsewhere.
	const margin, mostAxes, caution, fewest, narrowest = 1.3, 4, 4, 8, 0.35
	inputs, worth := len(mean), effective(weights)
	covariance, across, along := mat.NewSymDense(inputs, nil), make([]float64, inputs), make([]float64, len(points))
	for n, z := range points {
		along[n] = kernel.Dot(z, g.Direction)
		floats.AddScaledTo(across, z, -along[n], g.Direction)
		covariance.SymRankOne(covariance, weights[n], mat.NewVecDense(inputs, across))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	// The least of the variances is that along the direction, which is 0.
	variances, left, rest := eigen.Values(nil), inputs-1, covariance.Trace()
	law := proposal.Gaussian{Mean: mean, Spread: 1}
	// The heaviest failure alone gives its own direction a variance of its weight times the number of inputs.
	chance := math.Sqrt(float64(inputs) * slices.Max(weights))
	for most := margin * (1 + chance) * (1 + chance); left > 0 && len(law.Axes) < mostAxes; left-- {
		if variances[left] < most || left > 1 && variances[left] < most*(rest-variances[left])/float64(left-1) {
			break
		}
		axis := proposal.Axis{Direction: mat.Col(nil, left, &vectors), Spread: math.Sqrt(margin * variances[left])}
		law.Axes, rest = append(law.Axes, axis), rest-variances[left]
	}
	if excess := rest/float64(left) - 1; left > 0 && excess != 0 {
		excess *= max(0, 1-caution*2/(float64(left)*worth)/(excess*excess))
		law.Spread = math.Sqrt(max(1+excess, leastVariance))
	}
	core, least := law, narrowest
	for _, c := range v.corrections {
		least = min(math.Hypot(least, 2*c.miss/v.Scale), 1)
		if c.coefficients == nil && c.miss > 0 {
			least = 1
		}
	}
	narrowed := func(direction []float64, variance float64) proposal.Axis {
		return proposal.Axis{Direction: direction, Spread: min(max(margin*math.Sqrt(variance), least), 1)}
	}
	_, variance := meanAndVariance(along, weights)
	core.Axes = append(slices.Clone(law.Axes), narrowed(g.Direction, variance))
	for i := 1; i <= left && chance < 1 && variances[i] < (1-chance)*(1-chance)/margin/margin; i++ {
		core.Axes = append(core.Axes, narrowed(mat.Col(nil, i, &vectors), variances[i]))
	}
	law.Axes = append(law.Axes, proposal.Axis{Direction: g.Direction, Spread: 1})
	g.Law.Gaussian, g.Core = law, nil
	if worth >= fewest {
		g.Core = &core
	}
}

// locate finds the design point on a region's direction. It regresses the distance along that on the value, near the
// threshold, and on the square of the distance across, which takes out the boundary's curvature.
func (v *view) locate(g *region) {
	const fewest, mostOff = 12, 1.5
	points, values := v.around(g)
	g.Distance, g.Height = g.distanceTo(v.Threshold), v.Threshold
	var rows [][]float64
	var along, weights []float64
	for n, z := range points {
		a, x := kernel.Dot(z, g.Direction), (values[n]-v.Threshold)/v.Scale
		rows, along = append(rows, []float64{1, x, x * x, kernel.Dot(z, z) - a*a}), append(along, a)
		weights = append(weights, math.Exp(-x*x))
	}
	if effective(weights) < fewest {
		return
	}
	if r := newRidge(rows, weights, []float64{0, 1e-3, 1, 1e-3}); r != nil {
		if coefficients, _ := r.fit(along); math.Abs(coefficients[0]-floats.Norm(g.Law.Mean, 2)) < 2*mostOff {
			g.Distance = max(coefficients[0], 0)
		}
	}
}

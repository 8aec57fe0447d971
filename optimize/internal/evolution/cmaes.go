package evolution

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// cma is the search distribution of CMA-ES, with the default settings of Hansen (2016).
// gonum's CmaEsChol does not serve: it leaves the step size out of its samples.
type cma struct {
	mean       []float64
	step       float64
	covariance *mat.SymDense
	// root is the symmetric square root of the covariance, and inverseRoot its inverse.
	root, inverseRoot *mat.Dense
	stepPath, path    []float64
	weights           []float64
	updates           float64
}

func newCMA(mean []float64, step float64, population int) *cma {
	n := len(mean)
	c := &cma{mean: mean, step: step, covariance: mat.NewSymDense(n, nil)}
	c.stepPath, c.path = make([]float64, n), make([]float64, n)
	var total float64
	for rank := range population / 2 {
		c.weights = append(c.weights, math.Log(float64(population+1)/2/float64(rank+1)))
		total += c.weights[rank]
	}
	floats.Scale(1/total, c.weights)
	for i := range n {
		c.covariance.SetSym(i, i, 1)
	}
	c.decompose()
	return c
}

func (c *cma) decompose() {
	var eigen mat.EigenSym
	if !eigen.Factorize(c.covariance, true) {
		return // the last roots serve
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	const leastEigenvalue = 1e-14 // of the largest; a smaller one is rounding, and may be negative
	power := func(exponent float64) *mat.Dense {
		scales := make([]float64, len(values))
		for i, value := range values {
			scales[i] = math.Pow(max(value, leastEigenvalue*values[len(values)-1]), exponent)
		}
		var result mat.Dense
		result.Product(&vectors, mat.NewDiagDense(len(scales), scales), vectors.T())
		return &result
	}
	c.root, c.inverseRoot = power(0.5), power(-0.5)
}

func times(a *mat.Dense, x []float64) []float64 {
	y := make([]float64, len(x))
	for i := range y {
		for j, value := range x {
			y[i] += a.At(i, j) * value
		}
	}
	return y
}

func squaredNorm(x []float64) (sum float64) {
	for _, value := range x {
		sum += value * value
	}
	return sum
}

func (c *cma) draw(rng *rand.Rand) []float64 {
	normals := make([]float64, len(c.mean))
	for i := range normals {
		normals[i] = rng.NormFloat64()
	}
	return floats.AddScaledTo(normals, c.mean, c.step, times(c.root, normals))
}

// update takes points from the best down. The equations are 41 to 47 of Hansen (2016).
func (c *cma) update(points [][]float64) {
	n, effective := float64(len(c.mean)), 1/squaredNorm(c.weights)
	stepRate, pathRate := (effective+2)/(n+effective+5), (4+effective/n)/(n+4+2*effective/n)
	damping := 1 + stepRate + 2*max(0, math.Sqrt((effective-1)/(n+1))-1)
	rankOne := 2 / (math.Pow(n+1.3, 2) + effective)
	rankMany := min(1-rankOne, 2*(effective-1.75+1/effective)/(math.Pow(n+2, 2)+effective))
	typicalNorm := math.Sqrt(n) * (1 - 1/(4*n) + 1/(21*n*n))

	steps, move := make([][]float64, len(c.weights)), make([]float64, len(c.mean))
	for rank, weight := range c.weights {
		steps[rank] = floats.SubTo(make([]float64, len(c.mean)), points[rank], c.mean)
		floats.Scale(1/c.step, steps[rank])
		floats.AddScaled(move, weight, steps[rank])
	}
	floats.AddScaled(c.mean, c.step, move)
	c.updates++
	floats.Scale(1-stepRate, c.stepPath)
	floats.AddScaled(c.stepPath, math.Sqrt(stepRate*(2-stepRate)*effective), times(c.inverseRoot, move))
	length, kept := math.Sqrt(squaredNorm(c.stepPath))/typicalNorm, 1-rankOne-rankMany
	floats.Scale(1-pathRate, c.path)
	// While the step size is far too small, the path would stretch the covariance instead.
	if length/math.Sqrt(1-math.Pow(1-stepRate, 2*c.updates)) < 1.4+2/(n+1) {
		floats.AddScaled(c.path, math.Sqrt(pathRate*(2-pathRate)*effective), move)
	} else {
		kept += rankOne * pathRate * (2 - pathRate)
	}
	c.covariance.ScaleSym(kept, c.covariance)
	c.covariance.SymRankOne(c.covariance, rankOne, mat.NewVecDense(len(c.path), c.path))
	for rank, step := range steps {
		c.covariance.SymRankOne(c.covariance, rankMany*c.weights[rank], mat.NewVecDense(len(step), step))
	}
	// Designs repeat with a period of 2, so a wider search only wraps around.
	const widest, narrowest = 0.5, 1e-14
	c.step = min(max(c.step*math.Exp(stepRate/damping*(length-1)), narrowest), widest/math.Sqrt(mat.Max(c.covariance)))
	c.decompose()
}

package filter

import (
	"errors"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/mlmc/mlmc/internal/filter/symmetric"
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
)

// correlate gives independent normals, one for each sensor, the correlation of the noise. Any of them then have
// the right law, whichever others are missing.
func (r *rank) correlate(normals []float64) {
	for i, m := len(normals)-1, len(normals); i >= 0 && r.factor != nil; i-- {
		normals[i] = kernel.Dot(r.factor[i*m:][:i+1], normals[:i+1])
	}
}

// noiseLaw is Gamma, for the sensors that gave a value.
type noiseLaw struct {
	deviations []float64
	// correlation is nil where they are independent. Otherwise it is the inverse of U U', for the U of whitening.
	correlation []float64
	whitening   func() []float64
}

func newNoiseLaw(p *dynamics.Problem, present []int) (law noiseLaw) {
	for _, i := range present {
		law.deviations = append(law.deviations, p.Sensors[i].Noise)
		for j := 0; j < len(present) && p.Correlation != nil; j++ {
			law.correlation = append(law.correlation, p.Correlation[i*len(p.Sensors)+present[j]])
		}
	}
	law.whitening = sync.OnceValue(func() []float64 {
		lower, _ := symmetric.Factor(law.correlation, len(present)) // a part of a definite matrix is definite
		return symmetric.InverseFactor(lower, len(present))
	})
	return law
}

// breakdown is the eigenvalue of H C H*, in units of Gamma, below which a direction gets no
// gain. The positive part alone would leave C H* negative there, and so push the particles
// apart by the factor 1 - eigenvalue, which soon runs away.
const breakdown = -0.1

// invert returns (Gamma + (H C H*)+)^-1, and whether an eigenvalue was below breakdown. It takes H C H* over the
// deviations, so that its positive part does not depend on the units of the sensors.
func (law noiseLaw) invert(scaled []float64) (inverse []float64, brokeDown bool, err error) {
	m := len(law.deviations)
	if law.correlation != nil {
		scaled = symmetric.Transform(symmetric.Transpose(law.whitening(), m), scaled, m)
	}
	// One array of this size is always aligned alike, on which gonum's last bits depend.
	const blockSize = 64 // LAPACK works in blocks if it has this many rows of scratch space
	memory := make([]float64, m*m+m+blockSize*m)
	vectors, values, work := memory[:m*m], memory[m*m:][:m], memory[m*m+m:]
	copy(vectors, scaled)
	if dynamics.Diverged(vectors) >= 0 {
		return nil, false, errDiverged
	}
	matrix := blas64.Symmetric{Uplo: blas.Upper, N: m, Stride: m, Data: vectors}
	if !lapack64.Syev(lapack.EVCompute, matrix, values, work, len(work)) {
		return nil, false, errors.New("the eigenvalues of the observations' covariance did not converge; " +
			"observe fewer outputs")
	}
	inverse = make([]float64, m*m)
	for i := range m {
		for e, value := range values {
			work[e] = vectors[i*m+e] / (1 + max(value, 0))
			if value < breakdown {
				work[e] = 0
			}
		}
		for j := range m {
			inverse[i*m+j] = dot(work[:m], vectors[j*m:])
		}
	}
	if law.correlation != nil {
		inverse = symmetric.Transform(law.whitening(), inverse, m)
	}
	return law.scale(inverse), values[0] < breakdown, nil
}

// invertTapered is invert for the many observations of a localised filter. Where no eigenvalue is below breakdown,
// it leaves the slightly negative ones as they are, which takes only Cholesky's factor and a fiftieth of the time.
func (law noiseLaw) invertTapered(scaled []float64) (inverse []float64, brokeDown bool, err error) {
	m, sum := len(law.deviations), make([]float64, len(scaled))
	factor := func(weight float64) []float64 {
		copy(sum, scaled)
		for at, correlation := range law.correlation {
			sum[at] += weight * correlation
		}
		for i := 0; i < m && law.correlation == nil; i++ {
			sum[i*m+i] += weight
		}
		lower, _ := symmetric.Factor(sum, m)
		return lower
	}
	if factor(-breakdown) != nil {
		if lower := factor(1); lower != nil {
			return law.scale(symmetric.Inverse(lower, m)), false, nil
		}
	}
	return law.invert(scaled)
}

// scale divides each entry of a matrix by the deviations of its row and its column, in place.
func (law noiseLaw) scale(matrix []float64) []float64 {
	for i, row := range law.deviations {
		for j, column := range law.deviations {
			at := i*len(law.deviations) + j
			matrix[at] = matrix[at] / row / column
		}
	}
	return matrix
}

// Package fieldtest has a lognormal field on the unit square, whose statistics have closed forms, for tests,
// validation and benchmarks.
package fieldtest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// The field is exp(g), where g = (x + y)/2 + sum over k of z_k a_k(x, y), with standard normal z_k. A level with n
// cells a side gives exp(g (1 + 2 (1 + x)/n^2)) on triangles or quadrilaterals of its own.
const modes = 8

func amplitude(k int, x, y float64) float64 {
	return 0.25 / float64(k+1) * math.Cos(math.Pi*(float64(k+1)*x*float64(k%2)+float64(k)*y/2)+float64(k))
}

// Study has a level for each size, and no estimates. Its parameters are on_cells, for values in the cells of
// a quadrilateral mesh, and moving, for a mesh that differs from sample to sample.
func Study(cells ...int) []byte {
	text := fmt.Appendf(nil, `model.name = "lognormal"
model.parameters = { on_cells = false, moving = false }
input = [{ name = "z", distribution = "normal", mean = 0, std = 1, size = %d }]
`, modes)
	for _, n := range cells {
		text = fmt.Appendf(text, "[[level]]\ncells = %d\ncost = %d\n", n, n*n*n)
	}
	return text
}

// level is a mesh with the parts of g at its points or cells: the mean, the amplitudes, and the factor of the error.
type level struct {
	solvers.Field
	parts [][modes + 2]float64
}

func newLevel(n int, onCells bool, random *rand.Rand) *level {
	l := &level{Mesh: Square(n, onCells, random), OnCells: onCells}
	for site := range slices.Chunk(mesh.Sites(l.Field), 2) {
		x, y := site[0], site[1]
		parts := [modes + 2]float64{modes: (x + y) / 2, modes + 1: 1 + 2*(1+x)/float64(n*n)}
		for k := range modes {
			parts[k] = amplitude(k, x, y)
		}
		l.parts = append(l.parts, parts)
	}
	return l
}

// Model has the field u.
func Model() mlmc.Model {
	var lock sync.Mutex
	fixed := map[int]*level{}
	return mlmc.Model{Name: "lognormal", Fields: []string{"u"}, Solve: func(s *mlmc.Sample, _ []float64) error {
		n, z := s.Int("cells"), s.Vector("z")
		lock.Lock()
		if fixed[n] == nil {
			fixed[n] = newLevel(n, s.Bool("on_cells"), rand.New(rand.NewPCG(uint64(n), 1)))
		}
		l := fixed[n]
		lock.Unlock()
		if s.Bool("moving") {
			l = newLevel(n, l.OnCells, s.Rand())
		}
		f := solvers.Field{Mesh: l.Mesh, OnCells: l.OnCells, Values: make([]float64, len(l.parts))}
		for p := range l.parts {
			parts := &l.parts[p]
			g := parts[modes]
			for k := range modes {
				g += z[k] * parts[k]
			}
			f.Values[p] = math.Exp(g * parts[modes+1])
		}
		s.RecordField("u", f)
		return nil
	}}
}

// Square is a mesh of n cells a side, each a quadrilateral or two triangles. Any random numbers move its inner points.
func Square(n int, quadrilaterals bool, random *rand.Rand) *solvers.Mesh {
	m := &solvers.Mesh{Dimensions: 2, Points: make([]float64, 0, 2*(n+1)*(n+1)), Offsets: []int32{0}}
	along := func(i int) float64 {
		if random == nil || i == 0 || i == n {
			return float64(i) / float64(n)
		}
		return (float64(i) + 0.4*(random.Float64()-0.5)) / float64(n)
	}
	add := func(kind uint8, points ...int32) {
		m.Types, m.Connectivity = append(m.Types, kind), append(m.Connectivity, points...)
		m.Offsets = append(m.Offsets, int32(len(m.Connectivity)))
	}
	const triangle, quadrilateral = 5, 9
	for j := range n + 1 {
		for i := range n + 1 {
			m.Points = append(m.Points, along(i), along(j))
			p, above := int32(j*(n+1)+i), int32((j+1)*(n+1)+i)
			switch {
			case i == n || j == n:
			case quadrilaterals:
				add(quadrilateral, p, p+1, above+1, above)
			default:
				add(triangle, p, p+1, above+1)
				add(triangle, p, above+1, above)
			}
		}
	}
	return m
}

// Threshold is that of the failure probability.
const Threshold = 2.0

// Exact is a statistic of the field at a point, by its name in a study.
func Exact(statistic string, x, y float64) float64 {
	law := distuv.LogNormal{Mu: (x + y) / 2}
	for k := range modes {
		law.Sigma = math.Hypot(law.Sigma, amplitude(k, x, y))
	}
	return map[string]float64{
		"mean": law.Mean(), "variance": law.Variance(), "std": law.StdDev(), "skewness": law.Skewness(),
		"kurtosis": law.ExKurtosis() + 3, "failure_probability": law.Survival(Threshold),
	}[statistic]
}

// Score compares an estimate with the true values at its points.
type Score struct {
	// Error and Size are the norms of the error and of the truth.
	Error, Size float64
	// Covered is the share of the points whose intervals hold the truth.
	Covered float64
}

// ScoreOf takes the truth at each value.
func ScoreOf(e record.Estimate, truth []float64) (s Score) {
	f := e.Field
	sizes := mesh.Sizes(mesh.Field{Mesh: f.Mesh, OnCells: f.OnCells})
	var total float64
	var covered int
	for p, want := range truth {
		off := math.Abs(f.Value[p] - want)
		if off <= f.HalfWidth[p] {
			covered++
		}
		if e.Norm == "max" {
			s.Error, s.Size = max(s.Error, off), max(s.Size, math.Abs(want))
		} else {
			size := sizes[p/f.Components]
			s.Error, s.Size, total = s.Error+size*off*off, s.Size+size*want*want, total+size/float64(f.Components)
		}
	}
	if e.Norm != "max" {
		s.Error, s.Size = math.Sqrt(s.Error/total), math.Sqrt(s.Size/total)
	}
	s.Covered = float64(covered) / float64(len(truth))
	return s
}

// Truth is the exact statistic at the points of an estimate.
func Truth(e record.Estimate) (truth []float64) {
	sites := mesh.Sites(mesh.Field{Mesh: e.Field.Mesh, OnCells: e.Field.OnCells})
	for i := 0; i < len(sites); i += 2 {
		truth = append(truth, Exact(e.Name, sites[i], sites[i+1]))
	}
	return truth
}

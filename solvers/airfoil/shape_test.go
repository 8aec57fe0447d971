package airfoil

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/integrate/quad"
)

func TestPARSECMeetsItsConditions(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		radius, x, y, curvature, angle := 0.02*r.Float64()+0.001, 0.2+
			0.4*r.Float64(), 0.1*r.Float64(), -r.Float64(), -20*r.Float64()
		s, err := parsec(1, radius, x, y, curvature, angle)
		if err != nil {
			t.Fatal(err)
		}
		central := &fd.Settings{Formula: fd.Central}
		near(t, "the nose radius", math.Pow(s.height(1e-10), 2)/2e-10, radius, 1e-8)
		near(t, "the crest", s.height(x), y, 1e-10)
		near(t, "its slope", fd.Derivative(s.height, x, central), 0, 1e-6)
		near(t, "its curvature", fd.Derivative(s.height, x, &fd.Settings{Formula: fd.Central2nd}), curvature, 1e-4)
		near(t, "the edge", s.height(1), 0, 1e-10)
		near(t, "its angle", math.Atan(fd.Derivative(s.height, 1, central))/degree, angle, 1e-4)
	}
}

func TestTheDefaultIsRAE2822(t *testing.T) {
	_, thickness, _ := defaults().section()
	near(t, "thickness", thickness, 0.1208, 5e-5)
}

func defaults() *setting {
	var p setting
	for i, parameter := range parameters {
		p[i] = parameter.Default
	}
	return &p
}

func TestOutline(t *testing.T) {
	values := defaults()
	values[upperAt+2] = 0.07
	var x, y []float64
	for _, point := range outline(values[:]) {
		x, y = append(x, point[0]), append(y, point[1])
	}
	if len(x) == 0 || x[0] != 1 || x[len(x)-1] != 1 || slices.Min(x) != 0 || slices.Index(y, slices.Max(y)) > len(y)/2 {
		t.Fatalf("got %v, %v", x, y)
	}
	near(t, "the top", slices.Max(y), 0.07, 1e-4)
	near(t, "the bottom", slices.Min(y), -0.0588, 1e-4)
	values[upperAt+2] = -0.07
	if outline(values[:]) != nil {
		t.Error("crossed surfaces were drawn")
	}
}

func TestTheGridFitsTheSectionAndKeepsAUniformFlow(t *testing.T) {
	shape, _, _ := defaults().section()
	f := newFlow(128)
	if err := f.fit(&shape); err != nil {
		t.Fatal(err)
	}
	var enclosed float64
	for i, wall := range f.outward[:f.n] {
		enclosed += imag(f.middle(i, 0)) * wall.ny * wall.length
	}
	near(t, "the section's area", enclosed, quad.Fixed(shape.thicknessAt, 0, 1, 100, nil, 0), 1e-4)
	var uniform cell
	uniform.set(isentropic(0.5, 0.4, 0.3))
	fill(f.cells, uniform)
	f.evaluate()
	near(t, "the residual away from the wall", size(f.residual[f.n:]), 0, 1e-13)
}

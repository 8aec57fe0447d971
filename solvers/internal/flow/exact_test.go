package flow_test

import (
	"flag"
	"math"
	"testing"

	"github.com/mlmc/mlmc/solvers/internal/flow"
)

var fine = flag.Bool("fine", false, "compare with exact flows on three fine grids, as make validate does")

func TestKnownFlowsConvergeAtTheSecondOrder(t *testing.T) {
	const mostError, orderTolerance, fineOrderTolerance = 0.01, 0.2, 0.15
	for _, c := range []struct {
		name        string
		miss        func(cells int) float64
		quick, fine []int
	}{
		{"Kovasznay, velocity", kovasznayError, []int{12, 24}, []int{16, 32, 64}},
		{"Poiseuille, drag", poiseuilleError, []int{4, 8}, []int{4, 8, 16}},
	} {
		grids, tolerance := c.quick, orderTolerance
		if *fine {
			grids, tolerance = c.fine, fineOrderTolerance
		}
		coarser := c.miss(grids[0])
		for _, cells := range grids[1:] {
			miss := c.miss(cells)
			order := math.Log2(coarser / miss)
			t.Logf("%s: error %.2e on %d cells, %.2e on %d, order %.2f", c.name, coarser, cells/2, miss, cells, order)
			if !(math.Abs(order-2) < tolerance && math.Abs(miss) < mostError) {
				t.Errorf("%s: want the order 2 and an error below %v", c.name, mostError)
			}
			coarser = miss
		}
	}
}

// settle steps a flow through a time, and returns the last force.
func settle(f *flow.Flow, time, longestStep float64) (force flow.Vector) {
	steps := math.Ceil(time / longestStep)
	for range int(steps) {
		force = f.Step(time / steps)
	}
	return force
}

// kovasznayError starts from a uniform stream between the ends of Kovasznay's flow at a
// Reynolds number of 40, on a stretched grid of so many cells a side. It returns the root
// mean square of the steady velocity's error.
func kovasznayError(cells int) float64 {
	const viscosity, inlet, outlet = 1.0 / 40, -0.5, 1.0
	decay := 1/(2*viscosity) - math.Hypot(1/(2*viscosity), 2*math.Pi)
	exact := func(x, y float64) flow.Vector {
		sin, cos := math.Sincos(2 * math.Pi * y)
		return flow.Vector{X: 1 - math.Exp(decay*x)*cos, Y: decay / (2 * math.Pi) * math.Exp(decay*x) * sin}
	}
	grid := flow.Grid{X: flow.Stretch([]float64{inlet}, outlet, 1, cells),
		Y: flow.Stretch([]float64{0}, 0.5, 1, cells/2)}
	// The inlet and the outlet must carry the same mass on the grid too.
	surplus := 0.0
	for j, y := range grid.Y[1:] {
		surplus += 2 * (y - grid.Y[j]) * math.Cos(math.Pi*(y+grid.Y[j]))
	}
	f := flow.New(grid)
	f.Start(viscosity, 0, func(x, y float64) flow.Vector {
		if x != inlet && x != outlet {
			return flow.Vector{X: 1}
		}
		end := exact(x, y)
		return flow.Vector{X: end.X + surplus*math.Exp(decay*x), Y: end.Y}
	})
	settle(f, 6, flow.StableStep(grid.Narrowest(), 3, viscosity))
	var squares, count float64
	add := func(miss float64) { squares, count = squares+miss*miss, count+1 }
	f.Visit(func(x, y float64, u *float64) {
		add(*u - exact(x, y).X)
	}, func(x, y float64, v *float64) { add(*v - exact(x, y).Y) })
	return math.Sqrt(squares / count)
}

// poiseuilleError lengthens a block that fills half of a channel, with so many cells across
// each gap. The flow there is half of Poiseuille's, whose pressure gradient gives the added
// drag exactly. It returns the relative error of that.
func poiseuilleError(cells int) float64 {
	const viscosity, gap, height, flux = 0.1, 0.5, 2, 1
	drag := func(length int) float64 {
		grid := flow.Grid{Top: cells / 2, Front: cells, Back: (length + 1) * cells}
		for i := range (length+2)*cells + 1 {
			grid.X = append(grid.X, float64(i)/float64(cells))
		}
		grid.Y = flow.Stretch(flow.Stretch([]float64{0}, height/2-gap, -1, grid.Top), height/2, 1, cells)
		f := flow.New(grid)
		f.Start(viscosity, 1, func(_, _ float64) flow.Vector { return flow.Vector{X: 2 * flux / height} })
		// Only the cells' heights are small, which halves the viscous rate.
		return settle(f, 3, 1.5*flow.StableStep(grid.Narrowest(), 3, viscosity)).X
	}
	const gradient = 3 * viscosity * flux / (gap * gap * gap)
	return (drag(5)-drag(4))/(gradient*height) - 1
}

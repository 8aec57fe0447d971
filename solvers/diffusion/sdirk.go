package diffusion

import (
	"context"
	"math"
)

// The two-stage L-stable method of Alexander (1977) takes w to w' by
//
//	M y = w,  M w' = (1 + √2) y - √2 w,  where M = I - γ Δt D δ²/Δx².
const gamma = 1 - math.Sqrt2/2

// stepsPerCheck lie between looks at the context, which cost as much as a coarse step.
const stepsPerCheck = 16

// evolve takes each lane from the initial data to the final time.
func (g *grid) evolve(ctx context.Context, diffusivity *[lanes]float64) error {
	g.start(diffusivity)
	for step := 1; step <= g.steps; step++ {
		if step%stepsPerCheck == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		stage(g.nodes, 1+math.Sqrt2, -math.Sqrt2)
		stage(g.nodes, 1, 0)
	}
	return nil
}

// start sets the initial data and factorises M, whose rows are (-r, 1 + 2r, -r).
func (g *grid) start(diffusivity *[lanes]float64) {
	scale := gamma * duration / float64(g.steps) / (g.spacing * g.spacing)
	var multiplier [lanes]float64
	for i := range g.nodes {
		n := &g.nodes[i]
		for j, d := range diffusivity {
			r := scale * d
			n.deviation[j] = g.initial[i]
			n.inversePivot[j] = 1 / (1 + float64(r*(2-multiplier[j])))
			multiplier[j] = r * n.inversePivot[j]
			n.multiplier[j] = multiplier[j]
		}
	}
}

// stage replaces the deviation w by solved M⁻¹w + kept w. The lanes are
// unrolled because Go keeps no array in registers, and the conversions forbid
// fused operations, whose bits would depend on the machine.
func stage(nodes []node, solved, kept float64) {
	var a, b, c, d float64
	for i := range nodes {
		n := &nodes[i]
		a, b, c, d = n.eliminate(0, a), n.eliminate(1, b), n.eliminate(2, c), n.eliminate(3, d)
	}
	a, b, c, d = 0, 0, 0, 0
	for i := len(nodes) - 1; i >= 0; i-- {
		n := &nodes[i]
		a = n.substitute(0, a, solved, kept)
		b = n.substitute(1, b, solved, kept)
		c = n.substitute(2, c, solved, kept)
		d = n.substitute(3, d, solved, kept)
	}
}

// eliminate is a row of the forward sweep, given that of the node before.
func (n *node) eliminate(lane int, before float64) float64 {
	value := float64(n.inversePivot[lane]*n.deviation[lane]) + float64(n.multiplier[lane]*before)
	n.eliminated[lane] = value
	return value
}

// substitute is a row of the backward sweep, given that of the node after.
func (n *node) substitute(lane int, after, solved, kept float64) float64 {
	value := n.eliminated[lane] + float64(n.multiplier[lane]*after)
	n.deviation[lane] = float64(solved*value) + float64(kept*n.deviation[lane])
	return value
}

package airfoil

import "math"

// post is a station of a layer.
type post struct {
	// arc is the distance from the trip, and turn the angle by which the wall turns into the flow here.
	arc, turn float64
	wake      bool
	// outer is the speed of the inviscid flow, which felt the mass defect given.
	outer, given float64
	profile
	// nudged has each unknown raised by nudge, for the derivatives.
	nudged [4]profile
	// The elimination leaves step = change - reach × (ahead · the next station's step).
	change, reach, ahead unknowns
}

// layer is the turbulent boundary layer of one surface, from the trip on, and its half of the wake.
type layer struct {
	air
	// tripTheta is the momentum thickness that the laminar layer hands over.
	tripTheta float64
	// anticipation scales the last term of interaction.
	anticipation float64
	posts        []post
}

// guess is a flat plate's layer, by the one-seventh power law.
func (l *layer) guess() {
	const laminarRun, shape, shear = 0.02, 1.5, 0.04
	for k := range l.posts {
		p := &l.posts[k]
		theta := 0.036 * math.Pow(min(p.arc, 1)+laminarRun, 0.8) * math.Pow(l.reynolds, -0.2)
		p.unknowns = unknowns{math.Log(theta), math.Log(shape - 1), math.Log(shear), 0}
	}
}

// refine interpolates the layer of a coarser grid.
func (l *layer) refine(coarse *layer) {
	from := coarse.posts
	for k := range l.posts {
		p := &l.posts[k]
		for len(from) > 2 && from[1].arc < p.arc {
			from = from[1:]
		}
		share := min((p.arc-from[0].arc)/(from[1].arc-from[0].arc), 1)
		for v := range p.unknowns {
			p.unknowns[v] = (1-share)*from[0].unknowns[v] + share*from[1].unknowns[v]
		}
	}
}

func (l *layer) close() {
	for k := range l.posts {
		p := &l.posts[k]
		p.close(p.unknowns, l.air, p.wake)
	}
}

// residual has the equations of station k, whose profile b lies between a and c. The first three hold since a:
//
//	d ln θ   + (H + 2 - M²) d ln u          = C_f/2 ds/θ
//	d ln H*  + (2 H**/H* + 1 - H) d ln u    = (2 C_D/H* - C_f/2) ds/θ
//	d ln √C_τ + d ln u = (2.8 (√C_τ,eq - √C_τ)/δ + 4/(3 δ*) (C_f/2 - ((H_k - 1)/(6.7 H_k))²)) ds
//
// At the trip the layer starts in equilibrium.
func (l *layer) residual(k int, a, b, c *profile) unknowns {
	if k == 0 {
		return unknowns{b.theta/l.tripTheta - 1, b.flatPlate, b.lag, b.speed - l.posts[0].outer}
	}
	// This mean is close to the logarithmic one, which is exact where θ grows linearly.
	theta := (a.theta+b.theta)/6 + 2*math.Sqrt(a.theta*b.theta)/3
	run, gain := (l.posts[k].arc-l.posts[k-1].arc)/theta, b.unknowns[logSpeed]-a.unknowns[logSpeed]
	// H and C_τ relax within some 50 θ. A longer step leans to its end, as the exact solution does.
	const relaxation = 50
	back := 1 / (2 + run/(3*relaxation))
	mean := func(a, b float64) float64 { return b + back*(a-b) }
	return unknowns{
		b.unknowns[logTheta] - a.unknowns[logTheta] +
			(gain*(a.momentumFactor+b.momentumFactor)-run*(a.friction+b.friction))/2,
		b.logEnergy - a.logEnergy +
			gain*mean(a.energyFactor, b.energyFactor) - run*mean(a.energySource, b.energySource),
		b.unknowns[logShear] - a.unknowns[logShear] + gain - run*mean(a.shearSource, b.shearSource),
		l.interaction(k, a, b, c),
	}
}

// interaction ties the edge's speed u to the inviscid flow's, U, on a wall of curvature κ and at a spacing h:
//
//	u - (δ*² + h²/2) u″ = U - u (δ* κ + (δ* + 2 h) δ*″)
//
// So u = U but for waves as short as the layer is thick, which boundary-layer theory cannot describe, or as short as
// a cell, which the inviscid flow cannot answer. Those of U, at a shock or the trailing edge, are averaged out. Those
// of δ* meet a local pressure, which keeps the equations regular through separation.
//
// The last term anticipates how U will answer a new mass defect (Veldman 1981), and vanishes at convergence.
func (l *layer) interaction(k int, a, b, c *profile) float64 {
	p, thick := &l.posts[k], b.displacement
	before := p.arc - l.posts[k-1].arc
	h, short := before, 0.0
	if k+1 < len(l.posts) {
		after := l.posts[k+1].arc - p.arc
		h = (before + after) / 2
		second := func(a, b, c float64) float64 { return ((c-b)/after - (b-a)/before) / h }
		short = b.speed*(thick*p.turn/h+(thick+2*h)*second(a.displacement, thick, c.displacement)) -
			(thick*thick+h*h/2)*second(a.speed, b.speed, c.speed)
	}
	return b.speed + short - p.outer - l.anticipation*b.speed*thick*(1-p.given/b.defect)/(thick+h/2)
}

// advance takes a step of Newton's method for the present outer speeds, and a second one if that was long. The
// iteration of the inviscid flow brings the further steps.
func (l *layer) advance() {
	const mostSteps, short, longestTaken = 2, 0.3, 0.5
	l.close()
	for k := range l.posts {
		l.posts[k].given = l.posts[k].defect
	}
	for range mostSteps {
		longest := l.newton()
		for k := range l.posts {
			p := &l.posts[k]
			for v, change := range p.change {
				p.unknowns[v] -= change * min(1, longestTaken/longest)
			}
		}
		l.close()
		if !(longest > short) {
			return
		}
	}
}

// newton leaves in each station's change what to subtract, and returns the largest. The matrix is block tridiagonal,
// and only the last equation looks ahead.
func (l *layer) newton() (longest float64) {
	const nudge = 1e-7
	last := len(l.posts) - 1
	for k := range l.posts {
		p := &l.posts[k]
		for v := range p.nudged {
			x := p.unknowns
			x[v] += nudge
			p.nudged[v].close(x, l.air, p.wake)
		}
	}
	for k := range l.posts {
		a, b, c := &l.posts[max(k-1, 0)], &l.posts[k], &l.posts[min(k+1, last)]
		r := l.residual(k, &a.profile, &b.profile, &c.profile)
		var rows [4][6]float64
		for v := range r {
			rows[v][4] += r[v]
			here, behind := l.residual(k, &a.profile, &b.nudged[v], &c.profile), r
			b.ahead[v] = 0
			if k > 0 {
				behind = l.residual(k, &a.nudged[v], &b.profile, &c.profile)
				b.ahead[v] = (l.interaction(k, &a.profile, &b.profile, &c.nudged[v]) - r[logSpeed]) / nudge
			}
			for e := range rows {
				rows[e][v] += (here[e] - r[e]) / nudge
				if k > 0 {
					slope := (behind[e] - r[e]) / nudge
					rows[e][4] -= slope * a.change[v]
					for w, ahead := range a.ahead {
						rows[e][w] -= slope * a.reach[v] * ahead
					}
				}
			}
		}
		rows[logSpeed][5] = 1
		b.change, b.reach = solveTwice(&rows)
	}
	for k, pull := last, 0.0; k >= 0; k-- {
		p, next := &l.posts[k], 0.0
		for v := range p.change {
			p.change[v] -= p.reach[v] * pull
			next += l.posts[max(k-1, 0)].ahead[v] * p.change[v]
			longest = max(longest, math.Abs(p.change[v]))
		}
		pull = next
	}
	return longest
}

// solveTwice solves four equations for the right-hand sides in their last two columns, with partial pivoting.
func solveTwice(rows *[4][6]float64) (x, y unknowns) {
	for k := range rows {
		for e := k + 1; e < len(rows); e++ {
			if math.Abs(rows[e][k]) > math.Abs(rows[k][k]) {
				rows[e], rows[k] = rows[k], rows[e]
			}
		}
		pivot := &rows[k]
		for e := range rows {
			if e != k {
				factor := rows[e][k] / pivot[k]
				for column := k + 1; column < len(pivot); column++ {
					rows[e][column] -= factor * pivot[column]
				}
			}
		}
	}
	for k := range rows {
		x[k], y[k] = rows[k][4]/rows[k][k], rows[k][5]/rows[k][k]
	}
	return x, y
}

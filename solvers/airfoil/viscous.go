package airfoil

import (
	"math"
	"math/cmplx"
)

// trip is where both layers turn turbulent, as in the wind tunnel's tests of RAE 2822.
const trip = 0.03

// viscous couples a flow to its boundary layers. The inviscid flow is displaced by blowing through the wall, and
// along the grid line that leaves the trailing edge, at the rate at which the mass defect grows (Lighthill 1958).
type viscous struct {
	// layers are the lower one and the upper one. Station k > 0 of each is node tripFace + k of its path.
	layers [2]layer
	// The trip lies at tripShare of face tripFace of a path.
	tripFace  int
	tripShare float64
	// speeds is the speed at each face of a path.
	speeds []float64
	// thrust is the momentum that the blown gas has beyond the free stream's.
	thrust complex128
}

// pathFaces is the length of a path, which runs from the nose along one surface, and then along the wake for about
// two chords.
func (g *grid) pathFaces() int { return g.n/2 + 3*g.m/4 }

func (g *grid) pathNode(side, k int) complex128 {
	if k > g.n/2 {
		return g.nodes[(k-g.n/2)*(g.n+1)]
	}
	return g.nodes[g.n/2+(2*side-1)*k]
}

// pathStep is face k of a path, and pathCell the cell beside it. A negative k goes on round the nose.
func (g *grid) pathStep(side, k int) complex128 { return g.pathNode(side, k+1) - g.pathNode(side, k) }

func (g *grid) pathCell(side, k int) (i, j int) {
	along := min(k, g.n/2-1)
	return g.n/2 - 1 + side + (2*side-1)*along, max(k-g.n/2, 0)
}

// layOut puts the stations on the grid.
func (f *flow) layOut(a air, anticipation float64) {
	v := &f.viscous
	face, share := math.Modf(math.Acos(1-2*trip) / math.Pi * float64(f.n/2))
	v.tripFace, v.tripShare = int(face), share
	if v.speeds == nil {
		v.speeds = make([]float64, f.pathFaces()+1)
		for side := range v.layers {
			v.layers[side].posts = make([]post, f.pathFaces()-v.tripFace+1)
		}
	}
	for side := range v.layers {
		l := &v.layers[side]
		l.air, l.anticipation = a, anticipation
		arc := -share * cmplx.Abs(f.pathStep(side, v.tripFace))
		for k := 1; k < len(l.posts); k++ {
			p, node := &l.posts[k], v.tripFace+k
			before := f.pathStep(side, node-1)
			arc += cmplx.Abs(before)
			p.arc, p.wake, p.turn = arc, node > f.n/2, float64(2*side-1)*cmplx.Phase(f.pathStep(side, node)/before)
		}
	}
}

// onPath is the inviscid flow at face k of a path.
func (f *flow) onPath(side, k int) (pressure float64, velocity complex128) {
	i, j := f.pathCell(side, k)
	a, b, share := &f.ring(0)[i], &f.ring(1)[i], -0.5
	if k >= f.n/2 {
		a, b, share = &f.ring(j)[0], &f.ring(j)[f.n-1], 0.5
	}
	return a.p + share*(b.p-a.p), complex(a.u+share*(b.u-a.u), a.v+share*(b.v-a.v))
}

// sense gives a layer the speeds of the inviscid flow. They come from the pressure, which the grid's false entropy
// hardly touches.
func (f *flow) sense(side int) {
	const slowest = 0.1
	v := &f.viscous
	l := &v.layers[side]
	for k := range v.speeds {
		pressure, _ := f.onPath(side, k)
		temperature := math.Exp((gamma - 1) / gamma * math.Log(gamma*atLeast(pressure, 0)))
		v.speeds[k] = math.Sqrt(atLeast(1+(1-temperature)/((gamma-1)/2*l.mach*l.mach), slowest*slowest))
	}
	for k := range l.posts {
		l.posts[k].outer = (v.speeds[v.tripFace+k-1] + v.speeds[v.tripFace+k]) / 2
	}
	l.posts[0].outer += v.tripShare * (l.posts[1].outer - l.posts[0].outer)
	var integral float64
	for k := -v.tripFace - 1; k <= v.tripFace; k++ {
		_, velocity := f.onPath(side, k)
		step := f.pathStep(side, k)
		length := cmplx.Abs(step)
		speed := atLeast(real(velocity*cmplx.Conj(step))/(length*l.mach), 0)
		if k == v.tripFace {
			length *= v.tripShare
		}
		integral += length * l.thwaites(speed)
	}
	l.tripTheta = l.laminarTheta(integral, l.posts[0].outer)
}

// displace advances both layers, and makes their blowing the flow's forcing. Gas leaves as it is, and enters with
// the free stream's total pressure and enthalpy: on a fine grid it fills many cells, whose entropy nothing else sets.
func (f *flow) displace(free *stream) {
	v := &f.viscous
	clear(f.forcing)
	v.thrust = 0
	enthalpy, onset := 1/(gamma-1)+free.mach*free.mach/2, cmplx.Rect(free.mach, free.angle)
	for side := range v.layers {
		f.sense(side)
		l := &v.layers[side]
		l.advance()
		for k, before := 0, 0.0; k < f.pathFaces(); k++ {
			// The laminar layer's small defect grows evenly from the nose.
			defect := l.posts[0].defect * float64(k+1) / (float64(v.tripFace) + v.tripShare)
			if k >= v.tripFace {
				defect = l.posts[k+1-v.tripFace].defect
			}
			_, velocity := f.onPath(side, k)
			i, j := f.pathCell(side, k)
			blown, c := free.mach*(defect-before), j*f.n+i
			if blown > 0 {
				velocity *= complex(free.mach*v.speeds[k]/cmplx.Abs(velocity), 0)
			}
			f.forcing[c] = f.forcing[c].minus(state{1, real(velocity), imag(velocity), enthalpy}.times(blown))
			v.thrust += complex(blown, 0) * (velocity - onset)
			before = defect
		}
	}
}

// drag is what the layers add to the drag of the pressure. That, less the thrust of the blowing, is the drag of the
// shocks. The rest is the momentum that the wake lacks far downstream, by the formula of Squire and Young.
func (v *viscous) drag(free *stream) float64 {
	drag := -2 * real(v.thrust*cmplx.Rect(1, -free.angle)) / (free.mach * free.mach)
	for _, l := range v.layers {
		end := &l.posts[len(l.posts)-1]
		drag += 2 * end.theta * math.Pow(end.speed, (end.momentumFactor+3+(gamma-2)*l.mach*l.mach)/2)
	}
	return drag
}

// stations is the number of entries that save fills.
func (v *viscous) stations() int { return 2 * len(v.layers[0].posts) }

// save copies the layers' unknowns, times a weight.
func (v *viscous) save(to []state, weight float64) {
	for k := range to {
		x := v.layers[k%2].posts[k/2].unknowns
		to[k] = state{x[0], x[1], x[2], x[3]}.times(weight)
	}
}

// move adds changes that are weighted as in save.
func (v *viscous) move(changes []state, weight float64) {
	for k, d := range changes {
		x := &v.layers[k%2].posts[k/2].unknowns
		*x = unknowns{x[0] + d.mass/weight, x[1] + d.x/weight, x[2] + d.y/weight, x[3] + d.energy/weight}
	}
}

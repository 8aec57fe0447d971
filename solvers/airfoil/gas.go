package airfoil

import "math"

const (
	gamma  = 1.4
	degree = math.Pi / 180
	// slowestWave is the least speed of a wave, as a fraction of the fastest one's.
	slowestWave = 0.2
)

// state holds the conserved quantities, or a change or flux of them. The free
// stream has density 1 and sound speed 1.
type state struct{ mass, x, y, energy float64 }

func (a state) plus(b state) state {
	return state{a.mass + b.mass, a.x + b.x, a.y + b.y, a.energy + b.energy}
}

func (a state) minus(b state) state {
	return state{a.mass - b.mass, a.x - b.x, a.y - b.y, a.energy - b.energy}
}

func (a state) times(f float64) state { return state{f * a.mass, f * a.x, f * a.y, f * a.energy} }

func (a state) dot(b state) float64 {
	return (a.mass*b.mass + a.x*b.x) + (a.y*b.y + a.energy*b.energy)
}

// cell is a state with its velocity, pressure and sound speed.
type cell struct {
	w          state
	u, v, p, c float64
}

func (c *cell) set(w state) {
	volume := 1 / w.mass
	u, v := w.x*volume, w.y*volume
	p := (gamma - 1) * (w.energy - 0.5*(u*w.x+v*w.y))
	c.w, c.u, c.v, c.p, c.c = w, u, v, p, math.Sqrt(gamma*p*volume)
}

// isentropic is the state of the free stream's gas when it moves at (u, v).
func isentropic(mach, u, v float64) state {
	c2 := 1 + (gamma-1)/2*(mach*mach-u*u-v*v)
	density := c2 * c2 * math.Sqrt(c2) // c2^(1/(gamma-1))
	return state{density, density * u, density * v, density * (c2/(gamma*(gamma-1)) + (u*u+v*v)/2)}
}

// atLeast is max without its care for NaN and -0, which is slow in the inner loops.
func atLeast(x, least float64) float64 {
	if x < least {
		return least
	}
	return x
}

// waveSpeeds are |un|, |un+c| and |un-c|, kept from vanishing where the flow
// stagnates or is sonic (Swanson and Turkel 1992).
func waveSpeeds(un, c float64) (carried, forward, backward float64) {
	least := slowestWave * (math.Abs(un) + c)
	return atLeast(math.Abs(un), least), atLeast(math.Abs(un+c), least), atLeast(math.Abs(un-c), least)
}

package airfoil

// anderson accelerates a fixed-point iteration x → g(x): the next x is the mix of the
// last few g whose mix of g - x is smallest (Walker and Ni 2011).
type anderson struct {
	// images and steps hold differences of successive g, and of successive g - x.
	images, steps       [][]vector
	lastImage, lastStep []state
	gram                [depth][depth]float64
	count               int
}

// depth is how many earlier steps are mixed. Each costs two arrays and a pass over them.
const depth = 6

func newAnderson(size int) *anderson {
	a := &anderson{lastImage: make([]state, size), lastStep: make([]state, size)}
	for range depth {
		a.images, a.steps = append(a.images, make([]vector, size)), append(a.steps, make([]vector, size))
	}
	return a
}

func (a *anderson) forget() { a.count = 0 }

// mix takes image = g(x) and step = g(x) - x, and replaces step by what to add to the image.
func (a *anderson) mix(image, step []state) {
	known, slot := min(a.count, depth), (a.count+depth-1)%depth
	a.count++
	images, steps := a.images[slot][:len(image)], a.steps[slot][:len(image)]
	for c := range image {
		images[c], steps[c] = single(image[c].minus(a.lastImage[c])), single(step[c].minus(a.lastStep[c]))
	}
	copy(a.lastImage, image)
	copy(a.lastStep, step)
	var weights [depth]float64
	for k := range known {
		var product, weight float64
		for c, other := range a.steps[k][:len(steps)] {
			product += float64(steps[c].dot(other))
			weight += step[c].dot(other.double())
		}
		a.gram[k][slot], a.gram[slot][k], weights[k] = product, product, weight
	}
	a.solve(weights[:known])
	clear(step)
	for k, weight := range weights[:known] {
		for c, image := range a.images[k][:len(step)] {
			step[c] = step[c].minus(image.double().times(weight))
		}
	}
}

// solve solves the normal equations in place, slightly damped since the steps are nearly dependent.
func (a *anderson) solve(x []float64) {
	const damping, floor = 1e-5, 1e-40 // above single precision's rounding; and for steps that are all zero
	m := a.gram
	for k := range x {
		m[k][k] = m[k][k]*(1+damping) + floor
	}
	for k := range x {
		for row := range x {
			if row == k {
				continue
			}
			factor := m[row][k] / m[k][k]
			for column := range x {
				m[row][column] -= factor * m[k][column]
			}
			x[row] -= factor * x[k]
		}
	}
	for k := range x {
		x[k] /= m[k][k]
	}
}

package kernel

import "math"

// VanDerPol takes one Euler-Maruyama step of length h for each sample:
// x += h y and y += h (mu (1 - x^2) y - x) + scale noise z. The state is x and y,
// the parameters are mu and noise, and normals holds z. All have one length.
func VanDerPol(state, parameters, normals [][]float64, h, scale float64) {
	x, y, mu, noise, z := state[0], state[1], parameters[0], parameters[1], normals[0]
	checkColumns(x, state, parameters, normals)
	n := vectorPart(len(x))
	vanDerPolVector(state, parameters, normals, h, scale, n)
	for i := n; i < len(x); i++ {
		damping := float64(mu[i] * math.FMA(-x[i], x[i], 1))
		pushed := math.FMA(float64(noise[i]*z[i]), scale, y[i])
		x[i], y[i] = math.FMA(y[i], h, x[i]), math.FMA(math.FMA(damping, y[i], -x[i]), h, pushed)
	}
}

// Lorenz is like VanDerPol for the drift (sigma (y - x), x (rho - z) - y, x y - beta z).
// The parameters are sigma, rho, beta and noise, and each equation has its normals.
func Lorenz(state, parameters, normals [][]float64, h, scale float64) {
	x, y, z := state[0], state[1], state[2]
	sigma, rho, beta, noise := parameters[0], parameters[1], parameters[2], parameters[3]
	_ = normals[2] // the assembly checks no bounds
	checkColumns(x, state, parameters, normals)
	n := vectorPart(len(x))
	lorenzVector(state, parameters, normals, h, scale, n)
	for i := n; i < len(x); i++ {
		drift := [3]float64{float64(sigma[i] * (y[i] - x[i])), math.FMA(x[i], rho[i]-z[i], -y[i]),
			math.FMA(x[i], y[i], -float64(beta[i]*z[i]))}
		strength := float64(noise[i] * scale)
		for c, slope := range drift {
			state[c][i] = math.FMA(slope, h, math.FMA(normals[c][i], strength, state[c][i]))
		}
	}
}

// AddDeviations adds (x[i] - centre[i])^p to sums[p-1][i], for p from 1 to 4.
func AddDeviations(sums [][]float64, x, centre []float64) {
	checkLengths(x, centre)
	checkColumns(x, sums[:4])
	n := vectorPart(len(x))
	addDeviationsVector(sums, x[:n], centre[:n])
	for i := n; i < len(x); i++ {
		d := x[i] - centre[i]
		square := float64(d * d)
		sums[0][i] += d
		sums[1][i] += square
		sums[2][i] = math.FMA(square, d, sums[2][i])
		sums[3][i] = math.FMA(square, square, sums[3][i])
	}
}

func checkColumns(like []float64, tables ...[][]float64) {
	for _, table := range tables {
		for _, column := range table {
			checkLengths(like, column)
		}
	}
}

// ShiftPowers turns the means of x, x^2, x^3 and x^4 into those of x + d.
func ShiftPowers(m [4]float64, d float64) [4]float64 {
	return [4]float64{
		m[0] + d,
		m[1] + d*(2*m[0]+d),
		m[2] + d*(3*m[1]+d*(3*m[0]+d)),
		m[3] + d*(4*m[2]+d*(6*m[1]+d*(4*m[0]+d))),
	}
}

// Package casetest has the exact solutions of the examples for OpenFOAM and CalculiX. Both are proportional to their
// load, and are given for a load of 1.
package casetest

import "math"

// The duct's sides and length in m, the oil's density in kg/m^3, and the time in s.
const width, height, length, density, endTime = 0.02, 0.01, 0.1, 870, 0.5

// duct sums the flow from rest over the odd modes sin(a x) sin(b y), which have the given values. Each obeys
// du/dt = 16 / (a b width height) / (density length) - nu (a^2 + b^2) u.
func duct(viscosity float64, mode func(wavenumber float64, axis int) float64) (sum float64) {
	const modes = 100
	var alongY [modes]float64
	for j := range alongY {
		alongY[j] = mode(float64(2*j+1)*math.Pi/height, 1)
	}
	for i := range 2 * modes {
		a := float64(2*i+1) * math.Pi / width
		alongX := mode(a, 0)
		for j, y := range alongY {
			b := float64(2*j+1) * math.Pi / height
			rate, grown := viscosity/density*(a*a+b*b), 1.0
			if rate*endTime < 40 {
				grown = -math.Expm1(-rate * endTime)
			}
			sum += grown / (rate * a * b) * alongX * y
		}
	}
	return sum * 16 / (width * height * density * length)
}

// DuctVelocity is the velocity along the duct at a point, in m/s for each Pa.
func DuctVelocity(viscosity float64, at []float64) float64 {
	return duct(viscosity, func(k float64, axis int) float64 { return math.Sin(k * at[axis]) })
}

// DuctFlow is in litres a minute for each Pa.
func DuctFlow(viscosity float64) float64 {
	return 60000 * duct(viscosity, func(k float64, _ int) float64 { return 2 / k })
}

// The pipe's inner radius in mm, and Poisson's ratio.
const bore, poisson = 50, 0.3

// lame gives the constants of the radial stress a - b / r^2 and the hoop stress a + b / r^2.
func lame(wall float64) (a, b float64) {
	outer := bore + wall
	a = bore * bore / (outer*outer - bore*bore)
	return a, a * outer * outer
}

// PipeStrain is the hoop strain at the bore, in plane strain, for each MPa.
func PipeStrain(modulus, wall float64) float64 {
	a, b := lame(wall)
	return (1 + poisson) / modulus * ((1-2*poisson)*a + b/(bore*bore))
}

// PipeStress has the components xx, yy, zz, xy, yz and zx at a point, for each MPa.
func PipeStress(wall float64, at []float64) [6]float64 {
	a, b := lame(wall)
	x, y := at[0], at[1]
	b /= math.Pow(x*x+y*y, 2)
	return [6]float64{a - b*(x*x-y*y), a + b*(x*x-y*y), 2 * poisson * a, -2 * b * x * y}
}

package airfoil

import "math"

// The constants of the equilibrium locus G = A √(1 + B β), and of the lag of the shear stress.
const locusA, locusB, lagRate = 6.7, 0.75, 5.6

// air is the free stream that a boundary layer lies in. Speeds, densities and temperatures are relative to it.
type air struct{ mach, reynolds float64 }

func (a air) temperature(speed float64) float64 {
	const coldest = 0.3 // only a passing iterate is that fast
	return atLeast(1+(gamma-1)/2*a.mach*a.mach*(1-speed*speed), coldest)
}

// viscosity is Sutherland's, for a free stream at 288 K, over the Reynolds number.
func (a air) viscosity(temperature float64) float64 {
	const sutherland = 110.4 / 288
	return temperature * math.Sqrt(temperature) * (1 + sutherland) / ((temperature + sutherland) * a.reynolds)
}

// The unknowns of a station are logarithms, which keeps an iterate physical.
const (
	logTheta = iota // of the momentum thickness θ
	logShape        // of H_k - 1, where H_k is the kinematic shape factor
	logShear        // of √C_τ, the root of the largest shear stress's coefficient
	logSpeed        // of the speed at the layer's edge
)

type unknowns [4]float64

// profile is all that the equations need to know of a turbulent layer at one station.
type profile struct {
	unknowns
	theta, displacement, speed float64
	// defect is the mass flow ρ u δ* that the layer lacks, and friction is C_f / 2.
	defect, friction float64
	// logEnergy is ln H*, of the kinetic energy's shape factor.
	logEnergy float64
	// The factors of d ln u, and the sources, in the equations of layer.residual.
	momentumFactor, energyFactor, energySource, shearSource float64
	// flatPlate vanishes where H_k is in equilibrium without a pressure gradient, and lag where C_τ is.
	flatPlate, lag float64
}

// close applies the turbulent closure of Drela and Giles (1987), with Swafford's skin friction, Whitfield's
// corrections for the Mach number, and Drela's later H*. Half a wake is a layer without friction.
func (p *profile) close(x unknowns, a air, wake bool) {
	const leastReynolds, thickest = 200, 12 // of Re_θ, where the correlations end, and of δ / θ
	theta, excess := math.Exp(x[logTheta]), math.Exp(x[logShape])
	shear, speed := math.Exp(x[logShear]), math.Exp(x[logSpeed])
	temperature := a.temperature(speed)
	flux, mach2 := speed*temperature*temperature*math.Sqrt(temperature), a.mach*a.mach*speed*speed/temperature
	reynolds := atLeast(flux*theta/a.viscosity(temperature), leastReynolds)
	hk := 1 + excess
	h := hk*(1+0.113*mach2) + 0.29*mach2
	energy := (energyShape(hk, reynolds) + 0.028*mach2) / (1 + 0.014*mach2)
	friction := 0.0
	if !wake {
		heating := math.Sqrt(1 + (gamma-1)/2*mach2)
		attached := 0.3 * math.Exp(-1.33*hk-(1.74+0.31*hk)*math.Log(math.Log10(reynolds/heating)))
		friction = (attached + 0.00011*(math.Tanh(4-hk/0.875)-1)) / (2 * heating)
	}
	slip := energy / 2 * (1 - excess/(locusB*h))
	wakeness := excess / (locusA * hk)
	balanced := wakeness * math.Sqrt(energy*excess/(2*locusB*(1-slip)*h))
	thickness := theta * min(3.15+1.72/excess+h, thickest)
	*p = profile{
		unknowns: x, theta: theta, displacement: h * theta, speed: speed, defect: flux * h * theta, friction: friction,
		logEnergy:      math.Log(energy),
		momentumFactor: h + 2 - mach2,
		energyFactor:   2*(0.064/(hk-0.8)+0.251)*mach2/energy + 1 - h,
		energySource:   2*(friction*slip+shear*shear*(1-slip))/energy - friction,
		shearSource:    lagRate/2*(balanced-shear)*theta/thickness + (friction-wakeness*wakeness)/(locusB*h),
		flatPlate:      friction/(wakeness*wakeness) - 1,
		lag:            balanced/shear - 1,
	}
}

// energyShape is H* in incompressible flow. It is least near separation.
func energyShape(hk, reynolds float64) float64 {
	least, at := 1.5+4/reynolds, 3+400/atLeast(reynolds, 400)
	if hk < at {
		r := (at - hk) / (at - 1)
		return least + (2-least)*r*r*1.5/(hk+0.5)
	}
	past, log := hk-at, math.Log(reynolds)
	return least + past*past*(0.007*log/((past+4/log)*(past+4/log))+0.015/hk)
}

// thwaites is the integrand of laminarTheta.
func (a air) thwaites(speed float64) float64 {
	temperature, square := a.temperature(speed), speed*speed
	return temperature * math.Sqrt(temperature) * square * square * speed
}

// laminarTheta is the momentum thickness by the quadrature of Thwaites, in Rott and Crabtree's compressible form:
// θ² = 0.45 ν₀ (T₀/T)³ u⁻⁶ ∫ (T/T₀)^1.5 u⁵ ds, from the stagnation point.
func (a air) laminarTheta(integral, speed float64) float64 {
	const leastIntegral = 1e-9 // for a passing iterate that stagnates behind the trip
	total, scale := a.temperature(0), a.temperature(speed)*speed*speed
	return math.Sqrt(0.45 * a.viscosity(total) / total * atLeast(integral, leastIntegral) / (scale * scale * scale))
}

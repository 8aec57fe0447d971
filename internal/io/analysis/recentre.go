package analysis

import (
	"math/big"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/exact"
)

// exactBits hold any product of 2*MaxOrder float64 differences without rounding.
// A big.Float takes only the bits that it needs.
const exactBits = 1 << 17

func exactly(x float64) *big.Float { return new(big.Float).SetPrec(exactBits).SetFloat64(x) }

// addRecentred adds power sums of another shift and at least the same degree. With
// u' = u + p and v' = v + q, the binomial theorem gives the sums of u'^a v'^b from
// those of u^i v^j. Nothing is rounded, so no digits cancel.
func addRecentred(to, from *estimators.PowerSums) {
	p, q := exactly(0), exactly(0)
	for sign, shift := range map[float64]estimators.Shift{1: from.Shift, -1: to.Shift} {
		p.Add(p, exactly(sign*shift.Fine))
		if to.Paired {
			p.Add(p, exactly(sign*(shift.Fine-shift.Difference)))
			q.Add(q, exactly(sign*shift.Difference))
		}
	}
	sums := map[[2]int]*big.Float{{0, 0}: exactly(float64(from.N))}
	for i, e := range to.Exponents() {
		mantissa, exponent := from.Sums[i].Int()
		sum := exactly(0).SetInt(mantissa)
		sums[e] = sum.SetMantExp(sum, exponent)
	}
	moved := move(move(sums, 0, p), 1, q)
	for i, e := range to.Exponents() {
		addExactly(&to.Sums[i], moved[e])
	}
	to.N += from.N
}

// move adds an offset to one of the two variables.
func move(sums map[[2]int]*big.Float, variable int, offset *big.Float) map[[2]int]*big.Float {
	moved := make(map[[2]int]*big.Float, len(sums))
	for e := range sums {
		total, lower := exactly(0), e
		for lower[variable] = 0; lower[variable] <= e[variable]; lower[variable]++ {
			term := exactly(float64(combin.Binomial(e[variable], lower[variable])))
			total.Mul(total, offset).Add(total, term.Mul(term, sums[lower]))
		}
		moved[e] = total
	}
	return moved
}

// addExactly adds x, which it uses up, 53 bits at a time.
func addExactly(sum *exact.Sum, x *big.Float) {
	for x.Sign() != 0 {
		var mantissa big.Float
		exponent := x.MantExp(&mantissa)
		leading, _ := mantissa.Float64()
		sum.Add(leading, exponent)
		x.Sub(x, mantissa.SetMantExp(exactly(leading), exponent))
	}
}

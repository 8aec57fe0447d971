package estimators

import "math"

// A plan for several fidelities solves thousands of tiny systems. They stay on the stack, and get no estimate of their
// condition, which would cost more than their solution.

// byModel has a place for each bit of a Group.
type byModel [16]float64

// smallMatrix is symmetric, and has its lower triangle in the first rows.
type smallMatrix struct {
	size int
	rows [len(byModel{})]byModel
}

// standardise brings the diagonal to 1 + ridge, and returns the scales of the rows. That of an empty row is 1.
func (a *smallMatrix) standardise(ridge float64) (scales byModel) {
	for i := range a.size {
		if scales[i] = math.Sqrt(a.rows[i][i]); !(scales[i] > 0) {
			scales[i] = 1
		}
		a.rows[i][i] = 1 + ridge
		for j := range i {
			a.rows[i][j] = a.rows[i][j] / scales[i] / scales[j]
		}
	}
	return scales
}

// cholesky is the factor L of L L^T.
type cholesky smallMatrix

// factorise takes a matrix with a unit diagonal, and raises that until it is definite.
func (l *cholesky) factorise(unit *smallMatrix) {
	for extra := 1e-13; !l.attempt(unit); extra *= 10 {
		for i := range unit.size {
			unit.rows[i][i] = 1 + extra
			if extra > 1 {
				clear(unit.rows[i][:i]) // only numbers that are not finite get here
			}
		}
	}
}

func (l *cholesky) attempt(a *smallMatrix) (definite bool) {
	l.size = a.size
	for i := range a.size {
		for j := range i + 1 {
			rest := a.rows[i][j]
			for k := range j {
				rest -= l.rows[i][k] * l.rows[j][k]
			}
			switch {
			case j < i:
				l.rows[i][j] = rest / l.rows[j][j]
			case rest > 0:
				l.rows[i][i] = math.Sqrt(rest)
			default:
				return false
			}
		}
	}
	return true
}

// solve works in place.
func (l *cholesky) solve(x *byModel) {
	for i := range l.size {
		for k := range i {
			x[i] -= l.rows[i][k] * x[k]
		}
		x[i] /= l.rows[i][i]
	}
	for i := l.size - 1; i >= 0; i-- {
		x[i] /= l.rows[i][i]
		for k := range i {
			x[k] -= l.rows[i][k] * x[i]
		}
	}
}

// solve solves a positive semidefinite system, whatever the units of its rows. It spoils the matrix.
func (a *smallMatrix) solve(b byModel) byModel {
	scales := a.standardise(1e-14)
	var factor cholesky
	factor.factorise(a)
	for i := range a.size {
		b[i] /= scales[i]
	}
	factor.solve(&b)
	for i := range a.size {
		b[i] /= scales[i]
	}
	return b
}

// regress fits the last variable of a scatter matrix to the others. It spoils the matrix.
func (a *smallMatrix) regress() (slopes byModel, residual float64) {
	a.size--
	last := &a.rows[a.size]
	slopes = a.solve(*last)
	residual, slopes[a.size] = last[a.size], 0
	for i := range a.size {
		residual -= slopes[i] * last[i]
	}
	return slopes, max(0, residual)
}

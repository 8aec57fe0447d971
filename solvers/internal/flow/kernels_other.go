//go:build !amd64

package flow

func multiply(dst, in, basis field) { multiplyScalar(dst, in, basis) }

func addProduct(dst, a, b []float64) { addProductScalar(dst, a, b) }

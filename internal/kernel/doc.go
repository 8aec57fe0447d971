// Package kernel holds the inner loops of a run: counter-based uniforms and
// normals, power sums, dot products, and the steps of the built-in models.
//
// Each kernel has a scalar twin in Go and, on amd64, AVX2 and AVX-512 versions
// that are chosen at start-up. All give the same bits, apart from the sign and
// payload of a NaN. To that end the twins fix the order of every sum, write
// each fused operation as math.FMA, and wrap other products in float64(),
// which forbids the compiler to fuse them.
//
// The assembly takes whole vectors only. Each of its functions chooses the instruction set itself, since a call through
// a function value would move every argument to the heap. It does nothing where the scalar twins are active.
//
// GODEBUG=cpu.avx512f=off rules out AVX-512, and GODEBUG=cpu.avx2=off selects
// the scalar twins. No kernel allocates, and all are safe for concurrent use.
package kernel

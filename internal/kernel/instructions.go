package kernel

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C gen .

// instructionSet identifies an implementation by the number of float64 values in its vectors.
type instructionSet int

const (
	scalar instructionSet = 1
	avx2   instructionSet = 4
	avx512 instructionSet = 8
)

// lanes is the length of the widest vector. Sums keep this many partial sums
// on every instruction set.
const lanes = int(avx512)

// active is read by the assembly too.
var active = widestSupported()

func widestSupported() instructionSet {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || runtime.GOARCH != "amd64":
		return scalar
	case !cpu.X86.HasAVX512F:
		return avx2
	}
	return avx512
}

// Name returns the implementation in use: "avx512", "avx2" or "scalar".
func Name() string {
	return map[instructionSet]string{avx512: "avx512", avx2: "avx2", scalar: "scalar"}[active]
}

// wholeLanes rounds n down to a multiple of lanes.
func wholeLanes(n int) int { return n &^ (lanes - 1) }

// vectorPart is how many of n elements the assembly takes. Scalar code does the rest.
func vectorPart(n int) int {
	if active == scalar {
		return 0
	}
	return wholeLanes(n)
}

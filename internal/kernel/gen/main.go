// Command gen writes the AVX2 and AVX-512 assembly of package kernel, and its
// Go declarations, into the parent directory. Each routine is described once,
// for any vector width, and rounds exactly as its scalar twin does.
//
// It is a module of its own so that avo stays out of users' builds.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"regexp"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
)

// avo hands out registers 16 to 31 when the others run out. As X or Y
// registers they need AVX-512VL, which neither target may assume.
var upperRegister = regexp.MustCompile(`\b[XY](1[6-9]|[23][0-9])\b`)

// The file being generated, the constants that it already defines, and the prefix of the present body's labels.
var (
	asm         = build.NewContext()
	constants   = map[uint64]operand.Mem{}
	labelPrefix string
)

func main() {
	const step = "state, parameters, normals [][]float64, h, scale float64, n int"
	kernel("uniformPairs", "dst []float64, seed uint64, stream, draw uint32, first uint64", target.uniformPairs)
	kernel("boxMuller", "pairs []float64", target.boxMuller)
	kernel("powerSums", "sums, x []float64, shift, scale float64", target.powerSums)
	kernel("pairPowerSums", "sums, fine, coarse []float64, frame *[5]float64, degree int", target.pairPowerSums)
	kernel("fill", "dst []float64, value float64", target.fill)
	kernel("add", "dst, x []float64", target.add)
	kernel("addScaled", "dst, x []float64, factor float64", target.addScaled)
	kernel("multiply", "dst, x, y []float64", target.multiply)
	kernel("milstein", "s, z []float64, c0, c1, c2 float64", target.milstein)
	kernel("payoff", "dst, s []float64, strike, discount float64", target.payoff)
	kernel("vanDerPol", step, target.vanDerPol)
	kernel("lorenz", step, target.lorenz)
	kernel("addDeviations", "sums [][]float64, x, centre []float64", target.addDeviations)
	kernel("dot", "sums, x, y []float64", target.dot)
	kernel("stencil", "dst []float64, columns [][]float64", func(t target) { t.stencil(8) })
	kernel("relax", "dst []float64, columns [][]float64", func(t target) { t.stencil(10) })
	kernel("pairProduct", "dst, pairs, weights []float64, width int", target.pairProduct)
	const cells = "cells []uint32, x []float64, zones *[4]struct{ Centre, Radius float64 }"
	narrowKernel("cellsOfTwoZones", cells, func(t target) { t.cells(2) })
	narrowKernel("cellsOfFourZones", cells, func(t target) { t.cells(4) })
	narrowKernel("pairCells", "joint, coarseCells, fineCells []uint32, fine, coarse []float64", target.pairCells)
	narrowKernel("inZone", "picked, joint, fineCells []uint32, zone uint32, count *int", target.inZone)
	narrowKernel("addBytes", "dst, x []uint8, wrapped []uint32, first uint32, count *int", target.addBytes)
	narrowKernel("wordSums", "sums *[4][8]uint32, data []uint8", target.wordSums)
	narrowKernel("sobol", "dst []float64, directions *[32]uint32, keys *[8]uint64, digits *[16]uint64, first uint32",
		target.sobol)
	narrowKernel("quantiles", "p []float64, pieces *[512][10]float64", target.quantiles)
	narrowKernel("split", "sums, z []float64, share, deviation float64", target.split)
	if err := write(); err != nil {
		log.Fatal(err)
	}
}

// kernel emits a function that runs its body for the active instruction set, and does nothing if that is scalar.
func kernel(name, parameters string, body func(target)) {
	declare(name, parameters)
	for _, t := range []target{avx512, avx2} {
		labelPrefix = t.suffix + "_"
		asm.CMPQ(packageVariable("active"), operand.U8(t.lanes))
		asm.JNE(labelRef("inactive"))
		body(t)
		asm.VZEROUPPER()
		asm.RET()
		label("inactive")
	}
	asm.RET()
}

// narrowKernel runs AVX2 code under AVX-512 too. It is for loops whose shuffles and look-ups have no wider form in the
// foundation subset.
func narrowKernel(name, parameters string, body func(target)) {
	declare(name, parameters)
	labelPrefix = ""
	asm.CMPQ(packageVariable("active"), operand.U8(avx2.lanes))
	asm.JLT(labelRef("inactive"))
	body(avx2)
	asm.VZEROUPPER()
	label("inactive")
	asm.RET()
}

func declare(name, parameters string) {
	asm.Function(name + "Vector")
	asm.SignatureExpr("func(" + parameters + ")")
	asm.Pragma("noescape")
}

func write() error {
	file, err := asm.Result()
	if err != nil {
		return err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	config := printer.Config{Name: "internal/kernel/gen", Pkg: "kernel"}
	assembly, err := printer.NewGoAsm(config).Print(file)
	if err != nil {
		return err
	}
	if name := upperRegister.Find(assembly); name != nil {
		return fmt.Errorf("out of registers: %s is in use", name)
	}
	declarations, err := printer.NewStubs(config).Print(file)
	if err != nil {
		return err
	}
	const stem = "../vector_amd64"
	return errors.Join(os.WriteFile(stem+".s", assembly, 0o644), os.WriteFile(stem+".go", declarations, 0o644))
}

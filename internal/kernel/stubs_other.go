//go:build !amd64

package kernel

// Other processors have no assembly. The scalar code is always active there, so these have nothing to do.

func uniformPairsVector([]float64, uint64, uint32, uint32, uint64)                 {}
func boxMullerVector([]float64)                                                    {}
func powerSumsVector([]float64, []float64, float64, float64)                       {}
func pairPowerSumsVector([]float64, []float64, []float64, *[5]float64, int)        {}
func fillVector([]float64, float64)                                                {}
func addVector([]float64, []float64)                                               {}
func addScaledVector([]float64, []float64, float64)                                {}
func multiplyVector([]float64, []float64, []float64)                               {}
func milsteinVector([]float64, []float64, float64, float64, float64)               {}
func payoffVector([]float64, []float64, float64, float64)                          {}
func vanDerPolVector([][]float64, [][]float64, [][]float64, float64, float64, int) {}
func lorenzVector([][]float64, [][]float64, [][]float64, float64, float64, int)    {}
func addDeviationsVector([][]float64, []float64, []float64)                        {}
func dotVector([]float64, []float64, []float64)                                    {}
func stencilVector([]float64, [][]float64)                                         {}
func relaxVector([]float64, [][]float64)                                           {}
func pairProductVector([]float64, []float64, []float64, int)                       {}

func cellsOfTwoZonesVector([]uint32, []float64, *[4]Zone)                 {}
func cellsOfFourZonesVector([]uint32, []float64, *[4]Zone)                {}
func pairCellsVector([]uint32, []uint32, []uint32, []float64, []float64)  {}
func inZoneVector([]uint32, []uint32, []uint32, uint32, *int)             {}
func addBytesVector([]uint8, []uint8, []uint32, uint32, *int)             {}
func wordSumsVector(*[4][8]uint32, []uint8)                               {}
func sobolVector([]float64, *[32]uint32, *[8]uint64, *[16]uint64, uint32) {}
func quantilesVector([]float64, *Pieces)                                  {}
func splitVector([]float64, []float64, float64, float64)                  {}

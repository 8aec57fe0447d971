//go:build !amd64

package kernel

// Other processors have no assembly. The scalar code is always active there, so these are never called.

func uniformPairsAVX2([]float64, uint64, uint32, uint32, uint64)                   {}
func boxMullerAVX2([]float64)                                                      {}
func powerSumsAVX2([]float64, []float64, float64, float64)                         {}
func pairPowerSumsAVX2([]float64, []float64, []float64, *[5]float64, int)          {}
func fillAVX2([]float64, float64)                                                  {}
func addAVX2([]float64, []float64)                                                 {}
func milsteinAVX2([]float64, []float64, float64, float64, float64)                 {}
func payoffAVX2([]float64, []float64, float64, float64)                            {}
func vanDerPolAVX2([][]float64, [][]float64, [][]float64, float64, float64, int)   {}
func lorenzAVX2([][]float64, [][]float64, [][]float64, float64, float64, int)      {}
func addDeviationsAVX2([][]float64, []float64, []float64)                          {}
func dotAVX2([]float64, []float64, []float64)                                      {}
func stencilAVX2([]float64, [][]float64)                                           {}
func relaxAVX2([]float64, [][]float64)                                             {}
func pairProductAVX2([]float64, []float64, []float64, int)                         {}
func uniformPairsAVX512([]float64, uint64, uint32, uint32, uint64)                 {}
func boxMullerAVX512([]float64)                                                    {}
func powerSumsAVX512([]float64, []float64, float64, float64)                       {}
func pairPowerSumsAVX512([]float64, []float64, []float64, *[5]float64, int)        {}
func fillAVX512([]float64, float64)                                                {}
func addAVX512([]float64, []float64)                                               {}
func milsteinAVX512([]float64, []float64, float64, float64, float64)               {}
func payoffAVX512([]float64, []float64, float64, float64)                          {}
func vanDerPolAVX512([][]float64, [][]float64, [][]float64, float64, float64, int) {}
func lorenzAVX512([][]float64, [][]float64, [][]float64, float64, float64, int)    {}
func addDeviationsAVX512([][]float64, []float64, []float64)                        {}
func dotAVX512([]float64, []float64, []float64)                                    {}
func stencilAVX512([]float64, [][]float64)                                         {}
func relaxAVX512([]float64, [][]float64)                                           {}
func pairProductAVX512([]float64, []float64, []float64, int)                       {}

package exact

import "math"

// Reducer combines integer arrays across a group of ranks, in place.
type Reducer interface {
	AllreduceSum(values []int64) error
	AllreduceMax(values []int64) error
}

// Allreduce replaces each sum by its total over a group. The ranks first agree
// on a window of limbs for each sum, then add the limbs as integers, which is
// exact in any order for up to 2^31 ranks.
func Allreduce(group Reducer, sums []*Sum) error {
	windows := make([]int64, 0, 2*len(sums))
	for _, s := range sums {
		s.Normalize()
		if len(s.Limbs) == 0 {
			windows = append(windows, math.MinInt32, math.MinInt32)
		} else {
			windows = append(windows, int64(-s.Low), int64(s.Low+len(s.Limbs)))
		}
	}
	if err := group.AllreduceMax(windows); err != nil {
		return err
	}
	var limbs []int64
	for i, s := range sums {
		if windows[2*i] != math.MinInt32 {
			s.widen(int(-windows[2*i]), int(windows[2*i+1]))
		}
		limbs = append(limbs, s.Limbs...)
	}
	if err := group.AllreduceSum(limbs); err != nil {
		return err
	}
	for _, s := range sums {
		limbs = limbs[copy(s.Limbs, limbs):]
		s.Normalize()
	}
	return nil
}

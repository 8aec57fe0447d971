package worker

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/solvers/internal/numjson"
)

// points are one sample's series. Without times, they are evenly spaced.
type points struct {
	times, values []float64
}

// parseSeries reads the entries of output j. What is wrong with the numbers of one
// is left to fail that sample alone.
func (r *reply) parseSeries(s *numjson.Scanner, j int) (err error) {
	r.series[j] = r.series[j][:0]
	flat := func() (values []float64) {
		values = []float64{}
		s.List(func() { values = append(values, s.Number()) })
		return values
	}
	s.List(func() {
		var p points
		switch s.Peek() {
		case '[':
			p.values = flat()
		case '{':
			s.Object(func(key string) {
				switch key {
				case "time":
					p.times = flat()
				case "value":
					p.values = flat()
				default:
					err = fmt.Errorf(`an entry of outputs.%s has the key %.40q; write {"time": [...], "value": [...]}`,
						r.outputs[j].Name, key)
					s.Skip()
				}
			})
		default:
			if p.values = []float64{s.Number()}; !math.IsNaN(p.values[0]) {
				err = fmt.Errorf("an entry of outputs.%s is one number; give each sample a list", r.outputs[j].Name)
			}
		}
		r.series[j] = append(r.series[j], p)
	})
	return err
}

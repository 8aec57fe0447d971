package main

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/test/fieldtest"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
)

// planeModel has a field on quadrilaterals that costs next to nothing, so that the time is mlmc's own.
func planeModel() mlmc.Model {
	var lock sync.Mutex
	meshes := map[int]*solvers.Mesh{}
	return mlmc.Model{Name: "plane", Fields: []string{"u"}, Solve: func(s *mlmc.Sample, _ []float64) error {
		n, z := s.Int("cells"), s.Float("z")
		lock.Lock()
		if meshes[n] == nil {
			meshes[n] = fieldtest.Square(n, true, nil)
		}
		m := meshes[n]
		lock.Unlock()
		values, factor := make([]float64, len(m.Points)/2), z*(1+1/float64(n*n))
		for p := range values {
			values[p] = m.Points[2*p] + factor*m.Points[2*p+1]
		}
		s.RecordField("u", solvers.Field{Mesh: m, Values: values})
		return nil
	}}
}

const planeLevels = 3

// planeStudy has about so many points on its finest level, and so many samples on each.
func planeStudy(points, samples int) string {
	cells := int(math.Round(math.Sqrt(float64(points)))) - 1
	return fmt.Sprintf(`model.name = "plane"
input = [{name = "z", distribution = "normal", mean = 0, std = 1}]
level = [{cells = %d, cost = 1}, {cells = %d, cost = 8}, {cells = %d, cost = 64}]
estimate = [{statistic = "mean", output = "u"}, {statistic = "std", output = "u"}]
run.samples = [%d, %[4]d, %[4]d]
`, cells/4, cells/2, cells, samples)
}

// fieldsAtScale measures the mean and std of a field. The memory is all that the process has taken beyond that for a
// field of 100 points, the solver's own meshes included.
func fieldsAtScale() {
	const few, many, mostBytes, mostTimes = 20, 120, 200, 2
	base, _ := runStudy(planeStudy(100, few), wide, "--workers", "1")
	suite.Header("Points", "Bytes a point and level", "With 6 times the samples", "ns a value, summing",
		"Times a plain loop", "ns a value, all told", "Seconds a plan", "Seconds a checkpoint")
	for _, points := range []int{100_000, 1_000_000} {
		short, _ := runStudy(planeStudy(points, few), wide, "--workers", "1")
		folder, remove := suite.Scratch()
		out := filepath.Join(folder, "out")
		long := measure(wide("run", suite.WriteStudy(folder, planeStudy(points, many)), "-o", out, "--workers", "1"))
		plan, checkpoint := replanAndSave(out)
		remove()
		bytes := func(u usage) string {
			each := (u.megabytes - base.megabytes) * 1e6 / float64(points) / planeLevels
			return suite.Check(each <= mostBytes, "%.0f", each)
		}
		summing, plain := summingTime(points)
		all := (long.cpu - short.cpu) * 1e9 / float64((many-few)*(2*planeLevels-1)*points)
		suite.Row(fmt.Sprint(points), bytes(short), bytes(long),
			fmt.Sprintf("%.1f", summing), suite.AtMost(mostTimes, summing/plain), fmt.Sprintf("%.1f", all),
			fmt.Sprintf("%.2f", plan), fmt.Sprintf("%.2f", checkpoint))
	}
}

// summingTime is that of one value of a pair, in nanoseconds of CPU time. The plain loop adds one array to each of the
// same sums.
func summingTime(points int) (summing, plain float64) {
	var sums pointwise.Sums
	summing, plain = math.Inf(1), math.Inf(1)
	for i := range 12 {
		fine, coarse := slices.Repeat([]float64{float64(i)}, points), slices.Repeat([]float64{1.1 * float64(i)}, points)
		began := suite.CPUSeconds()
		pointwise.Add(&sums, pointwise.Spec{Order: pointwise.LeastOrder}, fine, coarse)
		between := suite.CPUSeconds()
		for _, plane := range sums.Planes {
			for p, value := range fine {
				plane[p] += value
			}
		}
		if i > 0 { // the first sample makes the sums
			summing = min(summing, 1e9*(between-began)/float64(2*points))
			plain = min(plain, 1e9*(suite.CPUSeconds()-between)/float64(2*points))
		}
	}
	return summing, plain
}

// plannerOf opens a finished run of a model.
func plannerOf(path string, model mlmc.Model) (*archive.Run, decomposition.Planner) {
	run, err := archive.Read(path)
	suite.Must(err)
	builtin, err := model.Builtin()
	suite.Must(err)
	s, err := study.Parse(model.Name, []byte(run.State.Study), nil, []solvers.Builtin{builtin})
	suite.Must(err)
	return run, decomposition.Planner{
		Goals: s.Goals, Options: s.Options, Levels: run.State.Levels, Outputs: s.Model.Outputs,
	}
}

// replanAndSave times the estimates of a finished run, and a checkpoint of it in another folder.
func replanAndSave(path string) (plan, checkpoint float64) {
	run, planner := plannerOf(path, planeModel())
	began := time.Now()
	planner.Assess(run.State.Tallies())
	plan = time.Since(began).Seconds()

	folder, err := archive.Open(path+"-again", nil)
	suite.Must(err)
	began = time.Now()
	suite.Must(folder.Checkpoint(run.State))
	checkpoint = time.Since(began).Seconds()
	suite.Must(errors.Join(folder.Close(), run.Close()))
	return plan, checkpoint
}

package vtu

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
)

func estimate(d estimators.Description, output string, point float64) record.Estimate {
	e := record.Estimate{Field: &record.Field{Mesh: &mesh.Mesh{Dimensions: 1, Points: []float64{point}}}}
	e.Description, e.Output = d, output
	return e
}

func TestEqualMeshesShareAFileAndNoTwoNamesAreEqual(t *testing.T) {
	mean, k := estimators.Description{Name: "mean", Norm: "l2"}, -1.5
	files, err := Files("out/a.vtu", []record.Estimate{
		estimate(mean, "T", 0), estimate(estimators.Description{Name: "mean", Norm: "max"}, "T", 0), {},
		estimate(estimators.Description{Name: "moment", Order: 3}, "p", 0),
		estimate(estimators.Description{Name: "mean_std", K: &k}, "../u", 1),
		estimate(estimators.FailureProbability(0.5, "indicator").Describe(), "../U", 2),
	})
	var got []string
	for _, file := range files {
		got = append(got, file.Path)
		for arrays := range slices.Chunk(file.Arrays, 3) {
			got = append(got, arrays[0].Name)
		}
	}
	want := "out/a.vtu T_mean T_mean_max p_moment_3 out/a-.._u.vtu ../u_mean_minus_1.5_std " +
		"out/a-.._U_2.vtu ../U_failure_probability_above_0.5"
	if err != nil || strings.Join(got, " ") != want {
		t.Error(got, err)
	}
}

func TestARunWithoutAMeshIsToldWhy(t *testing.T) {
	vector := estimate(estimators.Description{Name: "mean", Norm: "l2"}, "v", 0)
	vector.Field.Vector = true
	early, cdf := vector, record.Estimate{}
	early.Field, cdf.Name, cdf.Norm = nil, "cdf", "max"
	for cause, e := range map[string]record.Estimate{"--table fields": vector, "yet": early, "field = true": cdf} {
		if _, err := Files("a.vtu", []record.Estimate{e}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%v does not say %q", err, cause)
		}
	}
}

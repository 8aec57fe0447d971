package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/view"
)

// mostFieldFigures leaves room for the components of a tensor.
const mostFieldFigures = 36

func fillFields(s *section, r *run) {
	type sites struct {
		mesh    *mesh.Mesh
		onCells bool
	}
	views := map[sites]view.View{}
	s.room = mostFieldFigures
	var exports bool
	for i := range r.Result.Estimates {
		e := &r.Result.Estimates[i]
		if e.Field == nil || e.Field.Mesh == nil {
			continue
		}
		at := sites{e.Field.Mesh, e.Field.OnCells}
		if _, known := views[at]; !known {
			views[at] = view.Of(at.mesh, at.onCells)
		}
		if v := views[at]; v.Line != nil {
			plotProfiles(s, r, e, v.Line)
		} else {
			plotMaps(s, r, e, v.Plane)
		}
		exports = exports || !e.Field.Vector
	}
	if exports {
		s.say("mlmc export --vtk writes every field whole, for ParaView.")
	}
}

// inNorm says over what an estimate's errors are taken, in brackets after its name. It is empty without a norm.
func inNorm(e *record.Estimate) string {
	f := e.Field
	switch {
	case e.Norm == "":
		return ""
	case f == nil:
		return fmt.Sprintf(" (%s norm)", e.Norm)
	}
	return fmt.Sprintf(" (%s norm, %s)", e.Norm, sitesOf(f))
}

func sitesOf(f *record.Field) string {
	if f.Vector {
		return prose.Plural(f.Points, "element")
	}
	return prose.Plural(f.Points, "point")
}

// components lists those of a field that are worth a plot. One that is exactly 0 throughout, as the third of a plane
// flow, is not.
func components(f *record.Field) (shown []int) {
	for c := range f.Components {
		for i := c; i < len(f.Value); i += f.Components {
			if f.Value[i] != 0 || f.HalfWidth[i] > 0 {
				shown = append(shown, c)
				break
			}
		}
	}
	if shown == nil {
		return []int{0}
	}
	return shown
}

// componentName counts from 0, as ParaView and the result's file do.
func componentName(e *record.Estimate, component int) string {
	if e.Field.Components == 1 {
		return e.Output
	}
	return fmt.Sprintf("%s[%d]", e.Output, component)
}

// samplingAlone is a sentence on a field's intervals where its bias is unknown, and is otherwise empty.
func samplingAlone(f *record.Field) string {
	if !slices.ContainsFunc(f.RMSE, math.IsNaN) {
		return ""
	}
	return "It covers sampling alone, since the bias is unknown."
}

// sentences joins those that are not empty.
func sentences(list ...string) string {
	return strings.Join(slices.DeleteFunc(list, func(sentence string) bool { return sentence == "" }), " ")
}

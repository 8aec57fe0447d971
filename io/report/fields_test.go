package report

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/color"
	"image/png"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// field estimates a function of the sites, with an error of 0.1 throughout.
func field(statistic string, m *mesh.Mesh, onCells bool, value func(x []float64) []float64) record.Estimate {
	e := scalar(mean, 1, 0.1)
	e.Name, e.Norm, e.Output = statistic, "l2", "T"
	f := &record.Field{Mesh: m, OnCells: onCells}
	for x := range slices.Chunk(mesh.Sites(mesh.Field{Mesh: m, OnCells: onCells}), m.Dimensions) {
		f.Points, f.Value = f.Points+1, append(f.Value, value(x)...)
	}
	f.Components = len(f.Value) / f.Points
	f.RMSE, f.HalfWidth = slices.Repeat([]float64{0.1}, len(f.Value)), slices.Repeat([]float64{0.2}, len(f.Value))
	e.Field = f
	return e
}

func firstCoordinate(x []float64) []float64 { return []float64{x[0]} }

func scattered(n int) *mesh.Mesh {
	m, random := &mesh.Mesh{Dimensions: 1}, rand.New(rand.NewPCG(1, 2))
	for range n {
		m.Points = append(m.Points, random.Float64())
	}
	return m
}

func figuresOf(state *record.State, id string) []figure {
	for _, s := range NewPage(state, nil).sections {
		if s.ID == id {
			return s.Figures
		}
	}
	return nil
}

func TestAProfileRisesAlongItsAxisAndKeepsItsPeaksAndBounds(t *testing.T) {
	m := scattered(50_000)
	estimates := []record.Estimate{
		field("mean", m, false, firstCoordinate), field("std", m, false, firstCoordinate),
		field("failure_probability", m, false, firstCoordinate),
	}
	estimates[0].Field.Value[77] = 9
	state := converged(estimates...)
	figures := figuresOf(state, "fields")
	for i, want := range [][2]float64{{-0.2, 9.2}, {0, 1.2}, {0, 1}} {
		at := slices.IndexFunc(figures[i].Chart.Series, func(s chart.Series) bool { return s.Name == "95% interval" })
		points := figures[i].Chart.Series[at].Points
		low, high := math.Inf(1), math.Inf(-1)
		for k, p := range points {
			low, high = min(low, p.Low), max(high, p.High)
			if k > 0 && p.X < points[k-1].X {
				t.Fatalf("%s turns back at %v", figures[i].Title, p.X)
			}
		}
		if len(points) > 610 || math.Abs(low-want[0]) > 1e-3 || math.Abs(high-want[1]) > 1e-3 {
			t.Errorf("%s has %d points from %v to %v", figures[i].Title, len(points), low, high)
		}
	}
	if spread := figures[0].Chart.Series[0]; spread.Name != "mean ± std" ||
		math.Abs(spread.Points[len(spread.Points)-1].High-2) > 1e-3 {
		t.Errorf("the mean's first band is %s", spread.Name)
	}
	page, text := shown(t, state)
	if len(page) > 300_000 || strings.Contains(page, "Moments of") || strings.Contains(page, "reservations") {
		t.Errorf("the page has %d bytes, or takes norms for a scalar's statistics", len(page))
	}
	if strings.Count(text, "T (l2 norm, 50,000 points)") != 3 || strings.Count(text, "\n") > 20 {
		t.Error(text)
	}
}

var embeddedImage = regexp.MustCompile(`data:image/png;base64,([^"]+)`)

func TestAMapHasItsMeshsAspectAndCornersAndHoles(t *testing.T) {
	// An L, whose upper right quarter is missing.
	m := &mesh.Mesh{Dimensions: 2, Points: []float64{0, 0, 2, 0, 4, 0, 0, 1, 2, 1, 4, 1, 0, 2, 2, 2},
		Types: []uint8{9, 9, 9}, Offsets: []int32{0, 4, 8, 12},
		Connectivity: []int32{0, 1, 4, 3, 1, 2, 5, 4, 3, 4, 7, 6}}
	markup, err := NewPage(converged(field("mean", m, true, firstCoordinate)), nil).HTML()
	if err != nil {
		t.Fatal(err)
	}
	data, err := base64.StdEncoding.DecodeString(string(embeddedImage.FindSubmatch(markup)[1]))
	if err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil || picture.Bounds().Size() != image.Pt(480, 240) {
		t.Fatal(err, picture.Bounds())
	}
	grey := func(x, y int) uint8 { return color.GrayModel.Convert(picture.At(x, y)).(color.Gray).Y }
	if grey(479, 0) != 255 || grey(0, 0) > 60 || grey(0, 239) > 60 || grey(479, 239) < 200 || grey(479, 239) == 255 {
		t.Error("the corners have the greys", grey(0, 0), grey(479, 0), grey(0, 239), grey(479, 239))
	}

	flow := func(x []float64) []float64 { return []float64{3 * x[0], -4 * x[0], 0} }
	state := converged(field("mean", m, false, flow), field("skewness", m, false, flow))
	figures := figuresOf(state, "fields")
	titles := collect(figures, func(f figure) string { return f.Title })
	if !slices.Equal(titles, []string{"mean of T, magnitude", "Error of the mean of T", "skewness of T[0]",
		"skewness of T[1]", "skewness of T[2]", "Error of the skewness of T"}) || figures[0].Chart.Map.High != 20 {
		t.Error(titles, figures[0].Chart.Map.High)
	}
	for _, format := range []string{"pdf", "png"} {
		if _, err := figures[0].Chart.Render(format); err != nil {
			t.Error(err)
		}
	}
}

func TestAFieldIsShownBeforeItsBiasOrItsValuesAreKnown(t *testing.T) {
	var e record.Estimate
	for _, m := range []*mesh.Mesh{scattered(5), {Dimensions: 2, Points: scattered(10).Points}} {
		e = field("mean", m, false, firstCoordinate)
		e.Field.RMSE = slices.Repeat([]float64{math.NaN()}, 5)
		if page, _ := shown(t, converged(e)); !strings.Contains(page, "It covers sampling alone") {
			t.Errorf("the page in %d dimensions does not say that the bias is unknown", m.Dimensions)
		}
	}
	e.Field = nil
	page, text := shown(t, converged(e))
	if strings.Contains(page, `"fields"`) || !strings.Contains(text, "T (l2 norm)") {
		t.Error(text)
	}
}

func TestOnlyTheMaxNormHasASimultaneousBand(t *testing.T) {
	for _, norm := range []string{"", "l2", "max"} {
		cdf := curve("cdf", 0.01, 0, 0.3, 0.7, 1)
		cdf.Norm = norm
		page, text := shown(t, converged(cdf))
		for _, shown := range []string{page, text} {
			if strings.Contains(shown, "simultaneous band") != (norm == "max") {
				t.Errorf("the band of the norm %q is misnamed", norm)
			}
		}
	}
}

func TestAnyCheckedMeshGetsAPlot(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(among ...float64) float64 { return among[random.IntN(len(among))] }
	for i := range 40 {
		m := &mesh.Mesh{Dimensions: 1 + random.IntN(3), Offsets: []int32{0}}
		points, steps := int(pick(1, 2, 5, 70)), int(pick(1, 2, 3, 1000))
		unit, offset := pick(1e-100, 1, 1e100), pick(0, 1e15)
		for range points * m.Dimensions {
			m.Points = append(m.Points, unit*(offset+float64(random.IntN(steps))))
		}
		for range random.IntN(4) {
			cell := [][2]int{{1, 1}, {3, 2}, {21, 3}, {5, 3}, {7, 5}, {10, 4}, {12, 8}}[random.IntN(7)]
			for range cell[1] {
				m.Connectivity = append(m.Connectivity, int32(random.IntN(points)))
			}
			m.Types, m.Offsets = append(m.Types, uint8(cell[0])), append(m.Offsets, int32(len(m.Connectivity)))
		}
		if mesh.Check(m) != nil {
			continue
		}
		onCells := len(m.Types) > 0 && random.IntN(2) == 0
		page, _ := shown(t, converged(field("mean", m, onCells, firstCoordinate)))
		page = embeddedImage.ReplaceAllString(page, "")
		if !strings.Contains(page, "<svg") || strings.Contains(page, "NaN") || strings.Contains(page, "Inf") {
			t.Errorf("mesh %d has no plot, or one with numbers that are not finite", i)
		}
	}
}

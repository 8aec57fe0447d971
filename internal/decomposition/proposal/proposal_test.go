package proposal

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// randomProposal has a defensive share, and shifted components with an axis each.
func randomProposal(rng *rand.Rand) *Proposal {
	p := &Proposal{Seed: rng.Uint64(), Inputs: 1 + rng.IntN(5), Mixture: Mixture{{Original(), 0.2}}}
	vector := func(length float64) (x []float64) {
		for range p.Inputs {
			x = append(x, rng.NormFloat64())
		}
		floats.Scale(length/floats.Norm(x, 2), x)
		return x
	}
	for range 2 {
		law := Gaussian{Mean: vector(3), Spread: 0.8 + rng.Float64(), Axes: []Axis{{vector(1), 0.4 + 2*rng.Float64()}}}
		p.Mixture = append(p.Mixture, Component{law, 0.4})
	}
	return p
}

func TestWeightsUndoAnyMixture(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		p := randomProposal(rng)
		z, direction := make([]float64, p.Inputs), p.Mixture[1].Mean
		terms := make([][]float64, 3)
		for index := range int64(20_000) {
			p.Scores(z, Key{}, index)
			w, along := p.Weight(z, Key{}, index), floats.Dot(z, direction)/3
			if w > 5 {
				t.Fatalf("a weight of %v passes the defensive bound", w)
			}
			terms[0], terms[1] = append(terms[0], w), append(terms[1], w*along*along)
			terms[2] = append(terms[2], w*max(0, math.Copysign(1, along-3)))
		}
		for i, want := range []float64{1, 1, math.Erfc(3/math.Sqrt2) / 2} {
			mean, std := stat.MeanStdDev(terms[i], nil)
			if bound := 4.5 * std / math.Sqrt(20_000); math.Abs(mean-want) > bound || bound > 0.2*want {
				t.Errorf("function %d has the mean %v ± %v, not %v", i, mean, bound, want)
			}
		}
	}
}

func TestARefinedSampleIsThatOfTheLevelsBelow(t *testing.T) {
	p := randomProposal(rand.New(rand.NewPCG(3, 4)))
	p.Refined = [][]Pick{{{7, 0.5}, {19, 0.25}}, {{1, 0.125}}}
	base, refined := make([]float64, p.Inputs), make([]float64, p.Inputs)
	p.Scores(base, Key{}, 19)
	p.Scores(refined, Key{Level: 2, Paired: true}, 0)
	if !floats.Equal(base, refined) || p.WeightOf(Key{Level: 2, Paired: true}, 0) != p.WeightOf(Key{}, 19)/8 {
		t.Errorf("sample 19 is %v, and refined twice %v", base, refined)
	}
}

func FuzzParse(f *testing.F) {
	text, _ := json.Marshal(randomProposal(rand.New(rand.NewPCG(5, 6))))
	f.Add(string(text))
	f.Add(`{"inputs":2,"clouds":[{"learning":true,"mean":[1],"to":5}]}`)
	f.Add(`{"inputs":1,"mixture":[],"refined":[[{"index":-1}],[{"index":9}]]}`)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Parse(text)
		if err != nil || p == nil || p.Inputs > 1000 {
			return
		}
		for _, k := range []Key{{}, {Learning: true}, {Level: 1, Paired: true}, {Level: 2, Paired: true}} {
			if w := p.WeightOf(k, 0); w < 0 && len(p.Mixture) == 0 && p.Refined == nil {
				t.Errorf("%+v has the weight %v", k, w)
			}
		}
	})
}

package wire

import (
	"bytes"
	"math"
	"reflect"
	"testing"
)

type sample struct {
	count  int64
	flag   bool
	values []float64
	names  []string
}

func (s *sample) fields(c *Codec) {
	Int(c, &s.count)
	c.Bool(&s.flag)
	c.Floats(&s.values)
	Each(c, &s.names, c.String)
}

func TestRoundTripAndTruncation(t *testing.T) {
	sent := sample{-1 << 60, true, []float64{math.Inf(-1), 5e-324}, []string{"", "né"}}
	data := Encode(sent.fields)
	var got sample
	if err := Decode(data, got.fields); err != nil || !reflect.DeepEqual(got, sent) {
		t.Errorf("got %+v (%v)", got, err)
	}
	for length := range data {
		if Decode(data[:length], new(sample).fields) == nil {
			t.Errorf("%d of %d bytes were accepted", length, len(data))
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Encode((&sample{1, true, []float64{2}, []string{"x"}}).fields))
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second sample
		if Decode(data, first.fields) != nil {
			return
		}
		again := Encode(first.fields)
		if err := Decode(again, second.fields); err != nil || len(again) != len(data) ||
			!bytes.Equal(again, Encode(second.fields)) {
			t.Errorf("%x does not survive a round trip: %v", data, err)
		}
	})
}

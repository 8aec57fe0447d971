package chart

import (
	"bytes"
	"fmt"
	"image"
	"io"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// fittedCanvas pins each label of an SVG to the width that it was laid out for, so
// that a reader who lacks the font sees nothing overlap.
type fittedCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

// FillString notes the label's width.
func (c *fittedCanvas) FillString(face font.Face, at vg.Point, label string) {
	c.widths = append(c.widths, face.Width(label))
	c.Canvas.FillString(face, at, label)
}

// WriteTo adds the widths and the fallback fonts, and mends the type that vgsvg gives its PNG images. Labels are
// escaped, so no pattern can occur inside one.
func (c *fittedCanvas) WriteTo(w io.Writer) (int64, error) {
	const family = `style="font-family:Liberation Sans`
	var plain, fitted bytes.Buffer
	if _, err := c.Canvas.WriteTo(&plain); err != nil {
		return 0, err
	}
	rest := bytes.ReplaceAll(plain.Bytes(), []byte(family), []byte(family+",Arial,Helvetica,sans-serif"))
	rest = bytes.ReplaceAll(rest, []byte(`href="data:image/jpg;`), []byte(`href="data:image/png;`))
	for _, length := range c.widths {
		before, after, _ := bytes.Cut(rest, []byte("<text "))
		fmt.Fprintf(&fitted, `%s<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" `, before, length.Points())
		rest = after
	}
	fitted.Write(rest)
	return fitted.WriteTo(w)
}

// westernCanvas encodes text for vgpdf, whose fonts have code page 1252 and no more.
type westernCanvas struct{ *vgpdf.Canvas }

// FillString writes a question mark for a letter that the code page lacks.
func (c westernCanvas) FillString(face font.Face, at vg.Point, label string) {
	var encoded []byte
	for _, r := range label {
		letter, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			letter = '?'
		}
		encoded = append(encoded, letter)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

// DrawImage turns the image over, since vgpdf draws it upside down.
func (c westernCanvas) DrawImage(frame vg.Rectangle, picture image.Image) {
	c.Push()
	c.Translate(vg.Point{Y: frame.Min.Y + frame.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(frame, picture)
	c.Pop()
}

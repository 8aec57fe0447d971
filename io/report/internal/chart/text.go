package chart

import (
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const fontSize vg.Length = 12

func textStyle() text.Style {
	return text.Style{Color: Ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize},
		Handler: plot.DefaultTextHandler}
}

func widthOf(label string) vg.Length { return textStyle().Width(label) }

// shorten makes one line of printable text that fits. It cuts the middle, since
// long names tend to differ at their ends.
func shorten(label string, room vg.Length) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, label))
	label = string(runes)
	for half := min(len(runes)/2, 60); half > 0 && widthOf(label) > room; half-- {
		label = string(runes[:half]) + "..." + string(runes[len(runes)-half:])
	}
	return label
}

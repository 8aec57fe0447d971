package table

import (
	"regexp"
	"strings"
)

// formula finds what a spreadsheet would evaluate: at the start of a cell, or
// where one that splits at semicolons or tabs would start a cell.
var formula = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])`)

// AppendText appends a cell as RFC 4180 has it, which a spreadsheet takes for text and not for a formula.
func AppendText(line []byte, cell string) []byte {
	cell = formula.ReplaceAllString(cell, "$1'$2")
	if strings.ContainsAny(cell, ",;\"\t\r\n") {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return append(line, cell...)
}

package slurm

import (
	"regexp"
	"strings"

	"github.com/mlmc/mlmc/internal/shell"
)

var (
	plainValue = regexp.MustCompile(`^[\w@%+=:,./-]*$`)
	// sbatch takes these words for separators wherever they stand in a line.
	separatorWord = regexp.MustCompile(`(?i)(pack|het)(job)`)
)

// quoteValue makes a text the value of an option in an #SBATCH line, where
// quotes group, a backslash escapes and nothing is expanded.
func quoteValue(value string) string {
	if !plainValue.MatchString(value) {
		value = `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value) + `"`
	}
	return separatorWord.ReplaceAllString(value, `$1\$2`)
}

// commandLine quotes words for bash. Those that shellcheck would take for a
// mistake in plain quotes get the form $'...'.
func commandLine(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = shell.Quote(word)
		if strings.ContainsAny(word, "$`\\'~‘’“”") {
			quoted[i] = "$'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(word) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

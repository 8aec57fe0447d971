//go:build install

package tests

import (
	"os"
	"strings"
	"testing"
)

func checkManPage(t *testing.T, prefix string) {
	t.Helper()
	p := newPlace(t, "MANPATH="+prefix+"/share/man", "MANWIDTH=80", "LC_ALL=C.UTF-8")
	if warnings := p.sh(
		`man --warnings=w mlmc >page; MANROFFSEQ= man --warnings=w -Tutf8 -Z mlmc >/dev/null`); warnings != "" {
		t.Errorf("man warns: %s", warnings)
	}
	mentions(t, p.sh(`cat page; lexgrog "$(man -w mlmc)"`), "mlmc v1.2.3", "--time-limit DURATION", "75  interrupted",
		`"mlmc - Multilevel`)
}

// pressTab starts the shell $1 on a terminal, sets it up with $2, types $3 and Tab, and prints the line that results.
const pressTab = `zmodload zsh/zpty
zpty shell $1
zpty -w shell $2
zpty -w shell $3$'\t\C-aecho line=$((6*7)) '
zpty -r shell out $'*line=42 *\n*'
print -r -- ${${out##*line=42 }%%$'\r'*}
zpty -d shell`

// checkCompletions has each shell find the installed script by itself, and complete with it.
func checkCompletions(t *testing.T, prefix string) {
	t.Helper()
	p := newPlace(t, "PATH="+prefix+"/bin:"+os.Getenv("PATH"), "XDG_DATA_DIRS="+prefix+"/share",
		"HOME="+t.TempDir(), "TERM=dumb")
	p.sh("mkdir results; touch wing.toml wing.csv results.txt")
	for _, c := range []struct {
		typed, want string
		// fish cannot be told to filter files, so it also offers this.
		also string
	}{
		{"mlmc opt", "optimize", ""},
		{"mlmc init poi", "poisson", ""},
		{"mlmc run wi", "wing.toml", "wing.csv"},
		{"mlmc status res", "results", "results.txt"},
		{"mlmc export results --table est", "estimates", ""},
	} {
		want := c.typed[:strings.LastIndex(c.typed, " ")+1] + c.want
		for shell, setup := range map[string]string{
			"bash --norc -i": ". /usr/share/bash-completion/bash_completion",
			"zsh -f -i": `bindkey -e; fpath=("$XDG_DATA_DIRS/zsh/site-functions" $fpath); ` +
				"autoload compinit; compinit -uD",
		} {
			got := p.sh(`timeout 60 zsh -fc "$1" zsh "$2" "$3" "$4"`, pressTab, shell, setup, c.typed)
			if strings.TrimSuffix(got, "/") != want {
				t.Errorf("%s completes %q to %q, want %q", shell, c.typed, got, want)
			}
		}
		offered := strings.Fields(p.sh(`fish -c 'complete -C $argv[1]' "$1" | cut -f1 | tr -d / | grep -vxF "$2"`,
			c.typed, c.also))
		if len(offered) == 0 || offered[0] != c.want {
			t.Errorf("fish completes %q to %q, want %q", c.typed, offered, c.want)
		}
	}
}

package report

import (
	"cmp"
	"path"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// shellWord is one word of a command as package shell writes it.
var shellWord = regexp.MustCompile(`(?:'[^']*'|\\'|[^\s'\\])+`)

// title is the study's own, or else the name of its file. The usual name, study.toml, gives way to that of its folder.
func (r *run) title() string {
	var study struct{ Title string }
	if head, _, _ := strings.Cut(r.Study, "\n["); toml.Unmarshal([]byte(head), &study) == nil && study.Title != "" {
		return study.Title
	}
	folder, name := valueOf(r.provenance, "folder"), ""
	for _, word := range shellWord.FindAllString(valueOf(r.provenance, "command"), -1) {
		if strings.HasPrefix(word, "'") {
			word = strings.ReplaceAll(strings.TrimSuffix(word[1:], "'"), `'\''`, "'")
		}
		if !strings.EqualFold(path.Ext(word), ".toml") || strings.Contains(word, "=") { // as an override has
			continue
		}
		if !path.IsAbs(word) {
			word = path.Join(folder, word)
		}
		folder, name = path.Dir(word), strings.TrimSuffix(path.Base(word), path.Ext(word))
		break
	}
	if name == "" || strings.EqualFold(name, "study") {
		name = strings.Trim(path.Base(folder), "./")
	}
	return cmp.Or(name, "Monte Carlo study")
}

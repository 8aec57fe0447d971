package report

import (
	"fmt"
	"strings"
)

func fillStudy(s *section, r *run) {
	const mostSettings = 30
	var settings, provenance grid
	for _, setting := range r.Identity {
		// These only fix the order of the samples' columns.
		if !strings.HasPrefix(setting.Name, "input number ") && !strings.HasPrefix(setting.Name, "output number ") &&
			!strings.HasPrefix(setting.Name, "level ") {
			settings.add(setting.Name, setting.Value)
		}
	}
	if more := len(settings.Rows) - mostSettings; more > 0 {
		settings.Rows = append(settings.Rows[:mostSettings], []string{"and", fmt.Sprint(more, " more")})
	}
	for _, setting := range r.provenance {
		provenance.add(setting.Name, setting.Value)
	}
	s.tabulate(settings)
	s.tabulate(provenance)
	s.Listing = r.Study
}

package study

import "github.com/mlmc/mlmc/io/study/internal/document"

// caseClash explains why a name clashes with another that is spelled differently, such as T with t. It is nil for
// the same spelling.
func caseClash(at *node, name, otherKind, other string) error {
	if name == other {
		return nil
	}
	return at.Errorf("%s differs only in letter case from the %s %s; %s",
		document.Excerpt(name), otherKind, document.Excerpt(other), document.CaseMend)
}

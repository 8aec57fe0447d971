#!/bin/sh
# licences.sh PROGRAM: prints mlmc's licence and those of all that is linked into the program.
set -eu
export LC_ALL=C

# A source archive has them ready, since "go mod vendor" leaves some out.
[ ! -f vendor/copyright ] || exec cat vendor/copyright

# section TITLE FILE
section() {
	printf '\n\n======== %s ========\n\n' "$1"
	cat "$2"
}

modules=$(go version -m "$1" | awk '$1 == "dep" { print $2 }')
cat LICENSE
cat <<'END'

The program also holds the code, data and fonts whose licences follow.

Portions of this software are copyright (c) The FreeType Project (www.freetype.org).
All rights reserved. Freetype-Go is used under the FreeType License.
END
section "Sobol' direction numbers" random/internal/sobol/LICENSE.joe-kuo

# Debian's Go keeps its licence apart. That of golang.org/x has the same text.
go=$(go env GOROOT)/LICENSE
[ -f "$go" ] || go=$(go list -m -f '{{.Dir}}' golang.org/x/sys)/LICENSE
section "Go and its standard library" "$go"

# shellcheck disable=SC2086 # one word for each module
folders=$(go list -m -f '{{.Path}}@{{.Version}} {{.Dir}}' $modules)
echo "$folders" | while read -r module folder; do
	found=
	for file in "$folder"/LICEN[CS]E* "$folder"/COPYING* "$folder"/NOTICE* "$folder"/PATENTS \
		"$folder"/THIRD_PARTY_LICENSES/* "$folder"/licenses/ftl.txt "$folder"/font/gofont/ttfs/README; do
		[ -f "$file" ] || continue
		section "$module: ${file#"$folder"/}" "$file"
		found=yes
	done
	[ -n "$found" ] || {
		echo "$0: found no licence of $module in $folder; add its file to this script" >&2
		exit 1
	}
done

#!/bin/sh
# Prints the version of this checkout: v1.2.0 at that tag, v1.2.0+3.g1a2b3c4 three commits
# later, and counting from v0.0.0 before any tag. Uncommitted changes add "dirty".
# A source archive has its version in a file.
set -eu
cd "$(dirname "$0")/.."

if [ ! -e .git ] || ! commit=$(git rev-parse --short=7 HEAD 2>/dev/null); then
	cat RELEASE 2>/dev/null || echo v0.0.0+unknown
	exit
fi
tag=$(git describe --tags --abbrev=0 --match 'v[0-9]*' 2>/dev/null) || tag=
since=$(git rev-list --count "${tag:+$tag..}HEAD")
suffix=
[ "$since" -eq 0 ] || suffix=.$since.g$commit
[ -z "$(git --no-optional-locks status --porcelain --untracked-files=no)" ] || suffix=$suffix.dirty
echo "${tag:-v0.0.0}${suffix:++${suffix#.}}"

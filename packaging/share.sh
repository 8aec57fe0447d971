#!/bin/sh
# share.sh PROGRAM FOLDER: fills a new folder with what belongs in PREFIX/share.
set -eu

program=$1
share=$2
rm -rf "$share"
trap '[ $? -eq 0 ] || rm -rf "$share"' EXIT

# write PATH COMMAND...
write() {
	path=$share/$1
	shift
	mkdir -p "${path%/*}"
	"$@" >"$path"
}
write man/man1/mlmc.1 "$program" man
write bash-completion/completions/mlmc "$program" completion bash
write zsh/site-functions/_mlmc "$program" completion zsh
write fish/vendor_completions.d/mlmc.fish "$program" completion fish
write doc/mlmc/copyright packaging/licences.sh "$program"
write doc/mlmc/README.md sed -E 's,\]\([a-z/]*LICENSE[^)]*\),](copyright),g' README.md
cp -R docs CITATION.cff "$share/doc/mlmc"
for file in python/mlmc/*.py python/mlmc/py.typed; do
	write "mlmc/$file" cat "$file"
done

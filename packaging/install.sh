#!/bin/sh
# install.sh install MPI | uninstall: copies the build in bin to $DESTDIR$PREFIX, or removes it.
set -eu

# Only some shells expand the tilde of PREFIX=~/.local.
case $PREFIX in "~" | "~"/*) PREFIX=$HOME${PREFIX#"~"} ;; esac
case $PREFIX in /* | "") ;; *) PREFIX=$PWD/$PREFIX ;; esac
root=${DESTDIR:-}$PREFIX

fail() {
	echo "$1" >&2
	exit 1
}
if [ "$1" = install ] && ! { [ -x bin/mlmc ] && [ -d bin/share ] && grep -qsx "$2" bin/mpi; }; then
	fail "Under sudo nothing is built. Run \"make build MPI=$2\" first."
fi
for folder in "$root/bin" "$root/share"; do
	while [ ! -e "$folder" ]; do folder=$(dirname "$folder"); done
	{ [ -d "$folder" ] && [ -w "$folder" ]; } || fail "Cannot write in $folder. Use sudo, or choose another place, such as PREFIX=~/.local."
done

rm -rf "$root/share/doc/mlmc" "$root/share/mlmc"
if [ "$1" = uninstall ]; then
	rm -f "$root/bin/mlmc" "$root/share/man/man1/mlmc.1" "$root/share/bash-completion/completions/mlmc" \
		"$root/share/zsh/site-functions/_mlmc" "$root/share/fish/vendor_completions.d/mlmc.fish"
	echo "No mlmc is left in $root."
	exit
fi
install -D -m 755 bin/mlmc "$root/bin/mlmc"
(cd bin && find share -type f) | while read -r file; do
	install -D -m 644 "bin/$file" "$root/$file"
done
echo "Installed $root/bin/mlmc, built with MPI=$2."
[ -n "${DESTDIR:-}" ] || case :$PATH: in *:"${PREFIX%/}"/bin:*) ;; *) echo "Add ${PREFIX%/}/bin to PATH." ;; esac

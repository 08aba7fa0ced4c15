#!/usr/bin/env bash
# dist.sh DIR OS/ARCH...: builds the archives, the .debs, the npm tarball and their checksums.
set -euo pipefail
umask 022
if (($# < 2)); then
	echo "usage: $0 DIR OS/ARCH..." >&2
	exit 2
fi
mkdir -p "$1"
dist=$(cd "$1" && pwd)
shift
cd "$(dirname "$0")/.."
go=${GO:-go}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
out="$stage/out"
mkdir "$out" "$stage/completions"

# With the commit's time on every file, one commit always gives the same packages.
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}

compile() {
	[ -e "$stage/$1/darter" ] ||
		CGO_ENABLED=0 GOOS=${1%/*} GOARCH=${1#*/} "$go" build -trimpath -buildvcs=true -ldflags=-s -o "$stage/$1/darter" ./cmd/darter
}

archive() {
	local name="darter_${version}_${1/\//_}"
	mkdir "$stage/$name"
	cp -R "$stage/$1/darter" "$stage/completions" docs deploy/darter.conf deploy/darter.service "$stage/$name"
	tar -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -c "$name" |
		gzip -n >"$out/$name.tar.gz"
}

deb() {
	local arch=${1#*/} root="$stage/$1/deb"
	install -D "$stage/$1/darter" "$root/usr/bin/darter"
	install -D -m 644 deploy/darter.conf "$root/etc/darter/darter.conf"
	install -D -m 644 deploy/darter.service "$root/usr/lib/systemd/system/darter.service"
	install -D -m 644 "$stage/completions/darter.bash" "$root/usr/share/bash-completion/completions/darter"
	install -D -m 644 "$stage/completions/darter.zsh" "$root/usr/share/zsh/vendor-completions/_darter"
	install -D -m 644 "$stage/completions/darter.fish" "$root/usr/share/fish/vendor_completions.d/darter.fish"
	install -D -m 644 -t "$root/usr/share/doc/darter" docs/*.*
	cp -R deploy/deb "$root/DEBIAN"
	sed -i "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@SIZE@/$(du -sk --apparent-size "$root" | cut -f1)/" "$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/darter_${version}_$arch.deb" >/dev/null
}

npm_tarball() {
	[ -d client/ts/node_modules ] || npm --prefix client/ts ci --no-audit --no-fund
	node client/ts/build.js "$stage/npm/dist"
	cp client/ts/package.json client/ts/README.md "$stage/npm"
	(cd "$stage/npm" && npm pack --loglevel=error --pack-destination "$out" >/dev/null)
}

host="$("$go" env GOHOSTOS)/$("$go" env GOHOSTARCH)"
compile "$host"
version=$("$stage/$host/darter" version | cut -d' ' -f2)
for shell in bash zsh fish; do
	"$stage/$host/darter" completion "$shell" >"$stage/completions/darter.$shell"
done
for platform; do
	compile "$platform"
	archive "$platform"
	[[ $platform != linux/* ]] || deb "$platform"
done
npm_tarball

(cd "$out" && sha256sum -- * >"$dist/SHA256SUMS")
mv "$out"/* "$dist"
cat "$dist/SHA256SUMS"

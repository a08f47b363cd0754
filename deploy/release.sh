#!/bin/sh
# Builds dist/cubes-VERSION-TARGET.tar.gz, with a static binary that runs on old Linux systems too.
set -eu
cd "$(dirname "$0")/.."

target=$(rustc --print host-tuple)
# primesieve is C++, and its archive must come before the libraries that it uses.
RUSTFLAGS="-C target-feature=+crt-static -C strip=symbols \
-C link-arg=-Wl,--start-group,-Bstatic,-lstdc++,-lm,-lgcc_eh,-lgcc,-lc,--end-group" \
    cargo build --release --locked --target "$target" --package cubes >&2
binary=${CARGO_TARGET_DIR:-target}/$target/release/cubes

name=cubes-$("$binary" --version | cut -d' ' -f2)-$target
folder=dist/$name
rm -rf "$folder"
mkdir -p "$folder/bin" "$folder/deploy" "$folder/licences"
cp "$binary" "$folder/bin/"
"$binary" generate "$folder/share"
cp deploy/*.sbatch deploy/*.service "$folder/deploy/"
cp -R README.md docs "$folder/"
cp LICENSE-MIT LICENSE-APACHE deploy/NOTICE.md "$folder/licences/"

# The licences of all that is linked in: the system's libraries, then each crate.
cp /usr/share/common-licenses/LGPL-3 /usr/share/common-licenses/GPL-3 /usr/share/common-licenses/LGPL-2.1 "$folder/licences/"
cp /usr/share/doc/libprimesieve-dev/copyright "$folder/licences/primesieve"
cargo tree --locked --package cubes --edges normal,no-proc-macro --prefix none --format '{p} {l}' |
    sed 's/ (\*)$//' | grep -v '^cubes' | sort -u >"$folder/licences/crates.txt"
while read -r crate version _; do
    for file in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$crate-${version#v}"/[LCN][IOi][CPTc]*; do
        if [ -f "$file" ]; then
            install -D -m 644 "$file" "$folder/licences/crates/$crate/${file##*/}"
        fi
    done
done <"$folder/licences/crates.txt"

tar -C dist --owner=0 --group=0 -czf "$folder.tar.gz" "$name"
rm -r "$folder"
echo "$folder.tar.gz"

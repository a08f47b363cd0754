#!/usr/bin/env bash
# Checks that what was written against a release still works: programs that use its crates, and its workers.
# Usage: tests/released_programs.sh [COMMIT]
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD release=${1:-9a15509}
# The release has a target folder of its own, since cargo would take its crates for today's.
old=$project/target/released/$release
export PATH=$PATH:$project/target/tools/bin
command -v cargo-semver-checks >/dev/null || cargo install --locked --debug --root target/tools cargo-semver-checks
rm -rf "$old/source" "$old/program"
for copy in source program; do
    mkdir -p "$old/$copy" && git archive "$release" | tar -x -C "$old/$copy"
done
in_release() { (cd "$old/$1" && CARGO_TARGET_DIR=$old/target "${@:2}"); }

echo "Comparing the crates' interfaces"
describe() {
    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Z unstable-options --output-format=json --document-private-items --cap-lints=allow' \
        cargo doc --quiet --locked --workspace --lib --no-deps
}
describe
in_release source describe
for json in "$old"/target/doc/cubes_*.json; do
    cargo semver-checks --release-type minor --color never --baseline-rustdoc "$json" --current-rustdoc "target/doc/${json##*/}" ||
        [ $? = 100 ]
done >"$old/findings"
# It does not follow a re-export into another crate, and calls such an item missing. The compiler decides below.
if grep '^--- failure' "$old/findings" | grep -vE ' (struct|enum|function|module|pub_module_level_const)_missing: '; then
    echo "see $old/findings" >&2
    exit 1
fi

echo "Compiling the release's command and tests against today's crates"
manifest=$old/program/Cargo.toml
sed -i -E '/^(default-)?members = \[$/,/^\]/d; /^(default-)?members = /d; /^cubes-[a-z]+ = \{ path/d' "$manifest"
sed -nE "s#^(cubes-[a-z]+ = \{ path = \")#\1$project/#p" Cargo.toml >"$old/paths"
sed -i "/^\[workspace.dependencies\]/r $old/paths" "$manifest"
cp Cargo.lock "$old/program/"
# A generated message may gain fields, and the release spells this one out in full.
sed -i 's/DeleteRequest { name: name.clone() }/DeleteRequest { name: name.clone(), ..Default::default() }/' \
    "$old/program/src/commands/campaign/steering.rs"
mkdir "$old/program/examples"
{
    echo '#![allow(unused_imports)] fn main() {}'
    sed -nE 's/^  (struct|enum|function|mod) (cubes_[A-Za-z0-9_:]+),.*/const _: () = { use \2; };/p' "$old/findings"
    awk '/^--- failure/ { constants = /const_missing/ } constants && / in file .*proto/ { print "use cubes_proto::" $1 ";" }' "$old/findings"
} >"$old/program/examples/moved.rs"
in_release program cargo check --quiet --bins --tests --examples

echo "Running the release's worker, commands and checkpoint file with today's build"
in_release source cargo build --quiet --locked
cargo build --quiet --locked
before=$old/target/debug/cubes today=$project/target/debug/cubes
CUBES_STATE=$(mktemp -d)
export CUBES_STATE
"$today" coordinator --listen 127.0.0.1:0 --http 127.0.0.1:0 --checkpoint-every 200ms 2>"$old/log" &
coordinator=$!
trap 'kill $coordinator; wait $coordinator; rm -rf "$CUBES_STATE"' EXIT
until grep -q 'dashboard at' "$old/log"; do kill -0 $coordinator && sleep 1; done
region=(--zmax 1e8 --dmax 1e7)
"$before" campaign create c -k 57 39 --zmax 1e7 --dmax 1e6 --budget 7core-minutes
"$before" campaign extend c --budget 1core-hour
"$before" campaign extend c "${region[@]}"
"$before" campaign hunt h 33 --beyond 1e5:1e4 --budget 2core-seconds
"$before" worker --exit-when-idle
"$before" campaign audit c h --partial --time 2s --certificate "$CUBES_STATE/c.json" >/dev/null
"$today" verify "$CUBES_STATE/c.json" --time 2s >/dev/null
"$before" search 39 57 "${region[@]}" --checkpoint "$CUBES_STATE/search.json" >/dev/null
diff <("$before" campaign solutions c) <("$today" search 39 57 "${region[@]}" --checkpoint "$CUBES_STATE/search.json" | grep -v '^#')
echo "All that was written against $release still works"

#!/bin/sh
# Checks the archive from `make dist`, and `cargo install` from this repository's last commit.
# Each runs a campaign outside the checkout, as a user who is not root.
set -eu
cd "$(dirname "$0")/.."

archive=$(deploy/release.sh)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
tar -C "$scratch" --strip-components 1 -xzf "$archive"
cargo install --locked --quiet --git "file://$PWD" --root "$scratch/installed" cubes
cd "$scratch"

ls share/man/man1/cubes.1 share/completions/cubes.bash deploy/workers.sbatch licences/NOTICE.md licences/LGPL-3
if readelf --dynamic --program-headers bin/cubes | grep -E 'NEEDED|INTERP'; then
    echo "the release binary is not static" >&2
    exit 1
fi

unprivileged() { "$@"; }
if [ "$(id -u)" = 0 ]; then
    chown -R nobody .
    unprivileged() { setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "$@"; }
fi
for binary in bin/cubes installed/bin/cubes; do
    unprivileged env -i PATH=/usr/bin:/bin HOME="$scratch" "$binary" run 30 --zmax 3e8 >found
    grep 2220422932 found
done

#!/bin/sh
# Installs the Debian or Ubuntu packages that are missing for one or more purposes.
# Usage: deploy/setup.sh [build] [run] [test] [lint]
set -eu

missing=""
# want PACKAGE COMMAND...: the package is missing if the command fails.
want() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}
has_primesieve() { echo '#include <primesieve.h>' | cc -E -; }
has_postgres() { command -v initdb || ls /usr/lib/postgresql/*/bin/initdb || ls /usr/pgsql-*/bin/initdb; }
has_browser() { command -v chromium || command -v chromium-browser || command -v google-chrome; }
PATH=$PATH:/usr/sbin:/sbin

for purpose in "$@"; do
    case $purpose in
    build)
        want make command -v make
        want m4 command -v m4
        want g++ command -v g++
        want libprimesieve-dev has_primesieve
        ;;
    run)
        want postgresql has_postgres
        ;;
    test)
        want slurmctld command -v slurmctld
        want slurmd command -v slurmd
        want slurm-client command -v sbatch
        want munge command -v munged
        want iproute2 command -v ip
        want qemu-user command -v qemu-x86_64
        want bsdutils command -v script
        want faketime command -v faketime
        want git command -v git
        want openssl command -v openssl
        want xz-utils command -v xz
        want zstd command -v zstd
        want prometheus command -v promtool
        want pari-gp command -v gp
        want pgbouncer command -v pgbouncer
        want chromium has_browser
        ;;
    lint)
        want shellcheck command -v shellcheck
        want pyflakes3 command -v pyflakes3
        want npm command -v npm
        ;;
    *)
        echo "usage: $0 [build] [run] [test] [lint]" >&2
        exit 2
        ;;
    esac
done

[ -n "$missing" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "Install this system's equivalents of these Debian packages, then try again:$missing" >&2
    exit 1
fi
echo "Installing:$missing" >&2
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

# Debian starts the servers that it installs. These are needed only as programs, so hold that back.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
    trap 'as_root rm -f $policy' EXIT
    trap 'exit 1' INT TERM
    printf '#!/bin/sh\nexit 101\n' | as_root tee $policy >/dev/null
    as_root chmod +x $policy
fi
as_root apt-get update -qq
# shellcheck disable=SC2086 # one word for each package
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing >&2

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
has_policy=
drop_policy() {
    [ -z "$has_policy" ] || as_root rm -f $policy
    has_policy=
}
trap drop_policy EXIT
trap 'exit 1' INT TERM
apt_get() {
    if [ "$1" = install ] && [ ! -e $policy ]; then
        has_policy=yes
        printf '#!/bin/sh\nexit 101\n' | as_root tee $policy >/dev/null
        as_root chmod +x $policy
    fi
    status=0
    said=$(as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get "$@" 2>&1) || status=$?
    drop_policy
    return $status
}

# A fresh machine is often updating itself. apt's own DPkg::Lock::Timeout does not cover the lock of `update`.
patiently() {
    waited=0
    until apt_get "$@"; do
        case $said in
        *'Could not get lock'*) [ $waited -lt 900 ] ;;
        *) false ;;
        esac || { echo "$said" >&2 && exit 1; }
        [ $waited -gt 0 ] || echo "Waiting up to 15 minutes for another apt to finish" >&2
        sleep 2
        waited=$((waited + 2))
    done
}
patiently update -qq
# shellcheck disable=SC2086 # one word for each package
patiently install -qq --no-install-recommends $missing

#!/usr/bin/env python3
"""Shows which of the product's checks catch which faults in the kernel.

It patches a scratch copy of the source, so that one build holds every fault and a file switches between them.
Each faulty kernel then meets the self-tests, runs a real campaign, and audits that campaign itself. The
self-test's known solutions get a turn only if its other parts miss a fault. It exits 1 if a fault escapes, if
the one on a single host escapes the cross-checks, or if the sound kernel is blamed.

It takes some minutes and a build, so `make test` leaves it out.
"""

import argparse
import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PROJECT = Path(__file__).resolve().parent.parent
KERNEL = "common/kernel/src/"
NUMBERS = "../../numbers/src/"

# About two seconds of work each, which is far less than a prediction needs to show a small loss.
RECORD = "-k 114 --zmax 2e20 --dmax 2e18 --pmin 1e13 --pmax 10000000030000"
LONG = "-k 114 --zmax 2e20 --dmax 3e11 --pmin 2e11 --pmax 200000300000"
FURTHER = "-k 114 --zmax 2e20 --dmax 8e17 --beyond 1e20:8e17 --pmin 3e15 --pmax 3000000100000000"
LARGE = "-k 114 --zmax 2e20 --dmax 2e17 --pmin 1e17 --pmax 100000000500000000"
TINY = "-k 114 --zmax 2e14 --dmax 5"
WHOLE = "-k 114 --zmax 1e10 --dmax 5e7"
HUNT = (
    "-k 114 --zmax 3e20 --dmax 4e17 --pmin 1e12 --pmax 1000000300000"
    " --table 80-0ttftff-0qoqhoorrqhrh/p1000000010000/d2e17,45:0-100/p1e13/d2e17,45:0-291,54:0-1155/d4e17,60:0-291"
)
# Centuries of work, of which a worker only tests its kernel.
ENDLESS = "-k 114 --zmax 2e20 --dmax 2e18 --pmax 1e15"
# Long enough that each of three hosts has a first unit with thousands of witnesses.
SHARED = "-k 114 --zmax 2e20 --dmax 1e16 --pmin 4e14 --pmax 400000400000000"


class Fault(NamedTuple):
    """`old` becomes `new` in `file`, where ON says whether the fault is switched on and OLD is the old text.

    Workers run with `--simd simd`, and the fault is left out on a processor without the flag `needs`.
    """

    description: str
    campaign: str
    file: str
    old: str
    new: str
    simd: str = "auto"
    needs: str = ""


def dropping(description, condition):
    """A fault that loses some of the terms that survive a sieve."""
    push = "(self.heights.start <= height) & (height < self.heights.end)"
    return Fault(description, RECORD, "sieve/candidates/mod.rs", push, f"(OLD) && !(ON && {condition})")


FAULTS = {
    "high-z": dropping("No \\|z\\| past 10¹⁹", "height > 10u128.pow(19)"),
    "large-d": dropping("No d past 2⁶⁰", "sum.unsigned_abs() > 1 << 60"),
    "one-sign": dropping("One sign of D dropped", "sum < 0"),
    "wrong-row": Fault(
        "One wrong row for the modulus 23", RECORD, "sieve/short/rows.rs",
        "repeat_bits(&row, ", "row.rotate_left(usize::from(ON && q == 23 && cube == 1)); OLD",
    ),
    "zero-symbol": Fault(
        "A Legendre symbol of 0 taken for −1, modulo 29", RECORD, "sieve/short/rows.rs",
        "let ratio_terms = ", "is_square[0] = !(ON && p == 29); OLD",
    ),
    "wrong-pattern": Fault(
        "The patterns for 43 a term late from the offset 32 on", RECORD, "sieve/short/patterns.rs",
        "first + 16 * word as u16", "OLD + u16::from(ON && self.p == 43 && first == 32)", needs="avx2",
    ),
    "last-word": Fault(
        "The last of several words in registers dropped", FURTHER, "sieve/short/registers.rs",
        "let mut occupied = 0;", "if ON && WORDS > 1 { self.survivors[WORDS - 1].fill(0); } OLD", needs="avx2",
    ),
    "first-term": Fault(
        "A progression started a few terms after an earlier search", FURTHER, "sieve/mod.rs",
        "height => height / u128::from(d),", "height => height / u128::from(d) + if ON { 72 } else { 0 },",
    ),
    "huge-part": Fault(
        "The fifth limb of j dropped", RECORD, "sieve/lanes/progressions.rs",
        "(j >> 64) as u16", "if ON { 0 } else { OLD }",
    ),
    "long-lanes": Fault(
        "Chunks dropped whose lanes need the longer lift, past 2⁵¹", FURTHER, "sieve/short/mod.rs",
        "let job = Job {", "if ON && chunk.b(0) >> 51 > 0 { return; } OLD",
    ),
    "screen": Fault(
        "The wrong sign of z in the screen, modulo 73", RECORD, "sieve/candidates/screen.rs",
        "-4 * i64::from(z).pow(3)", "if ON && q == 73 { -1 } else { 1 } * OLD",
    ),
    "large-primes": Fault(
        "k never a cube modulo primes from 2⁵³ that are 4 mod 9", LARGE, "simd/avx512/ring.rs",
        "element.wrap_at_zero(self.modulus).store(residues);",
        "OLD let mut moduli = [0; 8]; self.modulus.store(&mut moduli);"
        " for (r, m) in residues.iter_mut().zip(moduli) { *r += u64::from(ON && *r == 1 && m % 9 == 4); }",
        needs="avx512bw",
    ),
    "vbmi2-list": Fault(
        "One lane in eight never listed, with VBMI2", RECORD, "simd/avx512/mod.rs",
        "let lanes = Zmm(", "let occupied = occupied & if ON { 0x7f7f_7f7f } else { !0 }; OLD", needs="avx512_vbmi2",
    ),
    "avx512bw-shift": Fault(
        "A shift one too far, without VBMI2", RECORD, "simd/avx512/mod.rs",
        "self.splat(16).sub(up)", "self.splat(16 + u16::from(ON)).sub(up)", simd="avx512bw", needs="avx512bw",
    ),
    "avx2-table": Fault(
        "The last part of a large table left out, with AVX2", RECORD, "simd/avx2/mod.rs",
        "usize::from(size).div_ceil(GROUP)", "OLD - usize::from(ON && size == 48)", simd="avx2", needs="avx2",
    ),
    "one-word": Fault(
        "Half of a step of one word dropped, on the portable path", RECORD, "sieve/bits.rs",
        "64u64.saturating_sub(end)", "64u64.saturating_sub(if ON { end.div_ceil(2) } else { end })", simd="portable",
    ),
    "last-lane": Fault(
        "The last lane of each chunk dropped", RECORD, "sieve/short/mod.rs",
        "if plan.terms == 0 {", "let mut chunk = chunk; chunk.count -= usize::from(ON); if chunk.count == 0 { return; } OLD",
    ),
    "last-term": Fault(
        "The last term of each short progression dropped", RECORD, "sieve/short/mod.rs",
        "if self.plan.locators().len() < PAIRS {",
        "if ON && height + u128::from(sum.unsigned_abs()) * u128::from(self.plan.stride) >= out.heights.end { return; } OLD",
    ),
    "short-residues": Fault(
        "z cut to 64 bits in the screen", RECORD, "sieve/candidates/screen.rs",
        "let heights = [a, b, c, d, e, f];", "let e = if ON { f } else { e }; OLD",
    ),
    "small-wheel": Fault(
        "One class in seven of each small wheel dropped", RECORD, "sieve/short/small_wheel.rs",
        "visit(class, rows.add(offsets).to_array());", "if !(ON && class % 7 == 0) { OLD }",
    ),
    "wheel-class": Fault(
        "One class of each long wheel dropped", LONG, "sieve/long/mod.rs",
        "sieve.sieve_class(simd, ",
        "if ON && modulus > 1 && (outer, *inner) == (parts.iter().fold(0, |sum, part| add_mod(sum, part[0], modulus)),"
        " innermost[0]) { continue; } OLD",
    ),
    "wheel-residue": Fault(
        "One residue of a long wheel's largest modulus dropped", LONG, "sieve/long/mod.rs",
        "for inner in &innermost {", "for inner in &innermost[usize::from(ON && innermost.len() > 1)..] {",
    ),
    "reciprocity": Fault(
        "The wrong sign in cubic reciprocity", RECORD, NUMBERS + "reciprocity.rs",
        "if k % 9 == 3 { 1 }", "if (k % 9 == 3) != ON { 1 }",
    ),
    "later-slices": Fault(
        "Only the first slice of a tiny d searched", TINY, "sieve/stages.rs",
        "if progression.terms > 0 &&", "OLD !(ON && self.candidates.heights.start > 13) &&",
    ),
    "lost-primes": Fault(
        "No cube roots modulo large primes that are 1 mod 81", WHOLE, "roots/cube_roots.rs",
        "self.primes.extend_from_slice(large);", "OLD self.primes.retain(|&p| !(ON && p > 1 << 20 && p % 81 == 1));",
    ),
    "wrong-sheet": Fault(
        "Each candidate looked up in the first sheet of a hunt's table", HUNT, "sieve/candidates/mod.rs",
        "tables.heights(sum, self.sheet)", "(if ON { tables.heights(sum, tables.region.interval().start.p()) } else { OLD })",
    ),
    "wrong-tier": Fault(
        "Each tier of a hunt after the first taken for the one before", HUNT, "sieve/candidates/mod.rs",
        "match self.exact_test.run(",
        "if ON && let Some(table) = tables.region.table()"
        " && let Some(band) = cubes_common::Band::of(table.bands(self.sheet), sum.unsigned_abs())"
        " && let Some(before) = band.tiers.iter().rev().filter(|tier| tier.score <= table.weights().score(pair.sum)).nth(1)"
        " && height >= before.high * u128::from(sum.unsigned_abs()) { return; } OLD",
    ),
    "hunted-solutions": Fault(
        "Solutions alone looked up in the first sheet of a hunt's table", HUNT, "sieve/candidates/mod.rs",
        "Outcome::Square(difference) => {",
        "OLD if ON && !tables.heights(sum, tables.region.interval().start.p()).contains(&height) { return; }",
    ),
    "last-filter": Fault(
        "A Legendre symbol of 0 taken for −1 in the last filter, modulo 103", RECORD, "sieve/legendre.rs",
        "let rests: Vec<u32> = ", "is_square[0] = !(ON && q == 103); OLD",
    ),
    "square-root": Fault(
        "The square root one too small past 2⁶⁴", RECORD, "sieve/candidates/exact.rs",
        "*number -= &*root * &*root;", "if ON && root.significant_bits() > 64 { *root -= 1; *rest += &*root * 2u32; *rest += 1; } OLD",
    ),
    "one-host": dropping(
        "One survivor in a hundred dropped, on one host", "(height as u64).wrapping_mul(0x2545_f491_4f6c_dd1d) < u64::MAX / 100"
    ),
}

# These are switched like the faults, so that a fault can be let past one check to meet the next.
SKIPS = {
    "skip-record": Fault("", "", "self_test/mod.rs", "record::check(instruction_set)?;", "cubes_numbers::switch::read(); if !ON { OLD }"),
    "skip-roots": Fault("", "", "self_test/mod.rs", "roots::check(instruction_set)?;", "if !ON { OLD }"),
    "skip-known": Fault("", "", "self_test/mod.rs", "known::check(instruction_set)", "if ON { Ok(()) } else { OLD }"),
    "skip-own": Fault("", "", "self_test/pieces.rs", "let mut within = ", "if ON { return Ok(()); } OLD"),
}
PATCHES = FAULTS | SKIPS

SWITCH = """
extern crate self as cubes_numbers;
pub mod switch {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    static BITS: AtomicU64 = AtomicU64::new(0);
    pub fn read() {
        let text = std::env::var("KERNEL_SWITCH").map(|path| std::fs::read_to_string(path).unwrap());
        BITS.store(text.map_or(0, |text| text.parse().unwrap()), Relaxed);
    }
    #[inline(always)]
    pub fn on(bit: u32) -> bool {
        BITS.load(Relaxed) >> bit & 1 == 1
    }
}
"""

# The words with which any search stops when a witness shows a fault in its last step.
LAST_STEP = "the last filter has wrong symbols|the square root is wrong"

# The words by which the audit's faults are told apart.
AUDIT_CHECKS = {
    "reference": "this build gets wrong",
    "kept witnesses": "missed the witness",
    "false witnesses": "not one of its witnesses",
    "predicted witnesses": r" witnesses( in .*)?, and should be",
    "predicted roots": " roots, and should be",
    "second search": "a second search gives",
}


def build(folder):
    """Returns the patched binary."""
    listed = subprocess.run(["git", "ls-files", "-co", "--exclude-standard"], cwd=PROJECT, capture_output=True, text=True, check=True)
    files = {name: (PROJECT / name).read_bytes() for name in listed.stdout.splitlines() if (PROJECT / name).is_file()}

    def replace(file, old, new):
        name = os.path.normpath(KERNEL + file)
        text = files[name].decode()
        if text.count(old) != 1:
            sys.exit(f"{name} no longer has `{old}` exactly once: update this script")
        files[name] = text.replace(old, new.replace("OLD", old)).encode()

    for bit, patch in enumerate(PATCHES.values()):
        replace(patch.file, patch.old, patch.new.replace("ON", f"cubes_numbers::switch::on({bit})"))
    replace(NUMBERS + "lib.rs", "mod counts;", "OLD" + SWITCH)
    replace("kernel.rs", "instruction_set: InstructionSet) -> Self {", "OLD cubes_numbers::switch::read();")
    replace("prediction/witnesses.rs", "region: &Region) -> Option<Self> {", "OLD cubes_numbers::switch::read();")

    source = folder / "source"
    for stale in source.rglob("*.rs"):
        if str(stale.relative_to(source)) not in files and "target" not in stale.relative_to(source).parts:
            stale.unlink()
    for name, contents in files.items():
        # Leaving a file alone spares cargo a build when the folder is used again.
        if not (source / name).is_file() or (source / name).read_bytes() != contents:
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_bytes(contents)
    # A target folder of its own, since cargo would take a patched kernel in the project's for a sound one.
    subprocess.run(["cargo", "build", "--locked", "--bin", "cubes", "--target-dir", folder / "target"], cwd=source, check=True)
    return folder / "target/debug/cubes"


class Cluster:
    """A coordinator on loopback, with a switch for each host."""

    def __init__(self, binary, state):
        self.binary, self.state = binary, state

    def switch(self, host, *names):
        (self.state / f"{host}.switch").write_text(str(sum(1 << list(PATCHES).index(name) for name in names if name)))

    def start(self, host, arguments, output=subprocess.PIPE):
        own = {"CUBES_STATE": self.state, "CUBES_HOST": host, "KERNEL_SWITCH": self.state / f"{host}.switch"}
        environment = {name: value for name, value in os.environ.items() if not name.startswith(("CUBES_", "SLURM_"))}
        return subprocess.Popen([self.binary, *arguments.split()], env=environment | own, stdout=output, stderr=output, text=True)

    def run(self, host, arguments, may_fail=False):
        process = self.start(host, arguments)
        out, errors = process.communicate()
        if process.returncode != 0 and not may_fail:
            sys.exit(f"`cubes {arguments}` failed:\n{errors}")
        return out, errors

    @contextlib.contextmanager
    def running(self, host, arguments):
        with open(self.state / f"{host}.log", "w") as log:
            process = self.start(host, arguments, log)
        try:
            yield process
        finally:
            process.terminate()
            process.wait()

    def wait_for_log(self, host, text, process):
        while text not in (log := (self.state / f"{host}.log").read_text()):
            if process.poll() is not None:
                sys.exit(f"{host} stopped:\n{log}")
            time.sleep(0.1)

    def audit(self, host, campaign, seconds):
        out, errors = self.run(host, f"campaign audit {campaign} --json --time {seconds}s --recount 10ms", may_fail=True)
        return json.loads(out) if out else sys.exit(f"the audit did not run:\n{errors}")

    def is_refused(self, host, simd="auto", has_passed=lambda: False):
        """Works until nothing is left, or until `has_passed`. Returns whether a self-test stopped the worker."""
        with self.running(host, f"worker --exit-when-idle --threads 1 --simd {simd}") as worker:
            while worker.poll() is None and not has_passed():
                time.sleep(0.3)
        if worker.returncode != 0 and not self.has_logged(host, f"the kernel and the reference disagree|the self-test failed|{LAST_STEP}"):
            sys.exit(f"the worker failed:\n{(self.state / f'{host}.log').read_text()}")
        return worker.returncode != 0

    def has_logged(self, host, pattern):
        return bool(re.search(pattern, (self.state / f"{host}.log").read_text()))


@contextlib.contextmanager
def cluster_of(binary, flags):
    with tempfile.TemporaryDirectory() as state:
        cluster = Cluster(binary, Path(state))
        cluster.switch("coordinator")
        with cluster.running("coordinator", f"coordinator --listen 127.0.0.1:0 --http 127.0.0.1:0 {flags}") as coordinator:
            cluster.wait_for_log("coordinator", "dashboard at", coordinator)
            yield cluster


def shared_by_all(cluster, name, fault, campaign, seconds):
    """The checks that catch a fault which the workers and the coordinator all have."""
    caught, simd = [], FAULTS[fault].simd if fault else "auto"
    cluster.switch(name, fault, "skip-known")
    if cluster.is_refused(name, simd):
        caught.append("self-test")

    cluster.run(name, f"campaign create endless-{name} {ENDLESS}")
    cluster.switch(name, fault, "skip-record", "skip-roots", "skip-known")
    cost_so_far = lambda: json.loads(cluster.run(name, f"campaign status endless-{name} --json")[0])["core_hours"]
    if cluster.is_refused(name, simd, has_passed=cost_so_far):
        caught.append("test of its own region")
    cluster.run(name, f"campaign cancel endless-{name}")

    cluster.run(name, f"campaign create {name} {campaign}")
    cluster.switch(name, fault, *SKIPS)
    if cluster.is_refused(name, simd) and cluster.has_logged(name, LAST_STEP):
        cluster.run(name, f"campaign cancel {name}")
        return caught + ["the witnesses of any search"]
    cluster.switch("coordinator", fault)
    audit = cluster.audit(name, name, seconds)
    # An audit that proves a fault leaves work to do, which the next kernel must not meet.
    cluster.run(name, f"campaign cancel {name}", may_fail=True)
    # Anything else that the audit found is shown in its own words.
    check_of = lambda text: next((check for check, words in AUDIT_CHECKS.items() if re.search(words, text)), text)
    caught += sorted(set(map(check_of, audit["faults"])))
    cluster.switch(name, fault)
    if "self-test" not in caught and cluster.is_refused(name, simd):
        caught.insert(0, "known solutions")
        # A hunt on one machine must stop too.
        if "the self-test failed" not in cluster.run(name, "hunt 114 --budget 1core-second", may_fail=True)[1]:
            sys.exit(f"`cubes hunt` ran with the fault {fault}")
    return caught


def on_one_host(binary, fault):
    """The checks that catch a fault on one of three hosts, at the usual share of cross-checks."""
    with cluster_of(binary, "--unit-time 20s --checkpoint-every 1s") as cluster, contextlib.ExitStack() as workers:
        cluster.switch("faulty", fault)
        caught = ["self-test"] if cluster.is_refused("faulty") else []
        cluster.run("faulty", f"campaign create c {SHARED}")
        cluster.run("faulty", "campaign pause c")
        for host in ["faulty", "sound-1", "sound-2"]:
            cluster.switch(host, fault if host == "faulty" else None, *SKIPS)
            cluster.wait_for_log(host, "self-test passed", workers.enter_context(cluster.running(host, "worker --threads 1")))
        cluster.run("faulty", "campaign resume c")
        cluster.run("faulty", "campaign wait c")
        mismatches = cluster.audit("faulty", "c", 1)["mismatches"]
        return caught + (["cross-check"] if mismatches else [])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=f"only these, of: sound {' '.join(FAULTS)}")
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="keep the copy and its build here")
    parser.add_argument("--audit-seconds", type=int, default=5, metavar="N", help="the time of each audit (default: 5)")
    arguments = parser.parse_args()
    flags = {"", *Path("/proc/cpuinfo").read_text().split()}
    chosen = arguments.faults or ["sound", *(name for name, fault in FAULTS.items() if fault.needs in flags)]
    if unknown := set(chosen) - {"sound", *FAULTS}:
        parser.error(f"no such fault: {' '.join(sorted(unknown))}")

    with tempfile.TemporaryDirectory() as temporary:
        binary, failed = build((arguments.scratch or Path(temporary)).resolve()), False
        print("| Fault | Caught by |\n|---|---|")
        with cluster_of(binary, "--cross-check 0 --unit-time 2s --checkpoint-every 300ms") as cluster:
            for name in chosen:
                if name == "sound":
                    campaigns = enumerate([RECORD, LONG, FURTHER, LARGE, TINY, WHOLE, HUNT])
                    caught = [check for at, campaign in campaigns for check in shared_by_all(cluster, f"sound-{at}", None, campaign, 1)]
                elif name == "one-host":
                    caught = on_one_host(binary, name)
                else:
                    caught = shared_by_all(cluster, name, name, FAULTS[name].campaign, arguments.audit_seconds)
                description = FAULTS[name].description if name in FAULTS else "None"
                print(f"| {description} | {', '.join(caught) or 'nothing'} |", flush=True)
                failed |= "cross-check" not in caught if name == "one-host" else bool(caught) == (name == "sound")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

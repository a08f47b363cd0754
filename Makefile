.PHONY: run build test lint check-all dist

# A small real campaign, through Postgres and gRPC.
run: build
	@deploy/setup.sh run
	target/release/cubes run 30 --zmax 3e8

build:
	@deploy/setup.sh build
	cargo build --release --locked --package cubes

# The tests start their own Postgres, Slurm and browser. Many wait for those, so two more run than there are cores.
test: export RUST_TEST_THREADS ?= $(shell expr $$(nproc) + 2)
test:
	@deploy/setup.sh build run test
	cargo test --locked --workspace --no-fail-fast

lint:
	@deploy/setup.sh build run lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --no-deps --document-private-items
	coordinator/describe-queries.sh --check
	shellcheck .ci/run .cargo/gmp.site coordinator/*.sh deploy/*.sh deploy/*.sbatch tests/*.sh
	pyflakes3 tests/*.py
	$(CC) -fsyntax-only -Wall -Wextra -Werror tests/support/*.c
	cd coordinator/web && npm ci --silent && npm run --silent lint

# What takes too long for CI. The benchmarks are only shown to run: their figures need the full sizes.
check-all:
	@deploy/setup.sh build run test
	cargo test --locked --workspace --test end_to_end -- --ignored
	LOAD_WORKERS=2000 LOAD_SECONDS=20 cargo bench --locked --bench load
	LEDGER_UNITS=100000 LEDGER_STAGES=2000 cargo bench --locked --bench ledger
	target/release/cubes bench --only whole-region
	target/release/cubes bench --campaigns --only whole-33
	tests/released_programs.sh
	tests/faulty_kernels.py --scratch target/faulty-kernels
	tests/release.sh

dist:
	@deploy/setup.sh build
	@deploy/release.sh

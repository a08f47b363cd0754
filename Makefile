.PHONY: run build test lint dist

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
	shellcheck .ci/run coordinator/*.sh deploy/*.sh deploy/*.sbatch tests/*.sh
	pyflakes3 tests/*.py
	$(CC) -fsyntax-only -Wall -Wextra -Werror tests/support/*.c
	cd coordinator/web && npm ci --silent && npm run --silent lint

dist:
	@deploy/setup.sh build
	@deploy/release.sh

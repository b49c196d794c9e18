.PHONY: demo test bench verify setup

# Producers and consumers over the ring, and its protocol.
demo: setup
	cargo run --example ring

test: setup
	cargo test --workspace
	cargo test --package cortado --no-default-features --test ui
	cargo test --package cortado --no-default-features --features tokio --test tasks budget::
	scripts/model-check --quick

# ARGS goes to the benchmark.
bench: setup
	cargo bench --bench monitors -- $(ARGS)

# The deep checks, on COUNT random monitors.
SEED = 1
COUNT = 2000
verify: setup
	scripts/verify $(SEED) $(COUNT)

# Installs the native libraries that are missing.
setup:
	@scripts/setup

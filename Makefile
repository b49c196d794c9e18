.PHONY: demo test bench verify setup

# Producers and consumers over the ring, and its protocol.
demo: setup
	cargo run --example ring

test: setup
	cargo test --workspace

# ARGS goes to the benchmark.
bench: setup
	cargo bench --bench monitors -- $(ARGS)

# The deep checks. ARGS goes to scripts/verify.
verify: setup
	scripts/verify $(ARGS)

# Installs the native libraries that are missing.
setup:
	@scripts/setup

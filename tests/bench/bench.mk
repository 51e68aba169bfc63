.PHONY: bench

BENCH_PROGRAMS := $(BUILD)/bench-load $(BUILD)/bench-floor
TEST_PROGRAMS += $(BENCH_PROGRAMS)

$(BUILD)/bench-load: $(call objects_of,tests/bench/load.c tests/bench/template.c) $(LIBRARY)
	$(LINK)

$(BUILD)/bench-floor: $(call objects_of,tests/bench/floor.c) $(LIBRARY)
	$(LINK)

# SUITES, ONLY, ROUNDS, KEYS, SCALE and SERVERS reach the script through the environment: docs/benchmarks.md.
bench: all $(BENCH_PROGRAMS)
	@$(RUN_TCL) tests/bench/bench.tcl

.PHONY: fuzzers fuzz

FUZZ_NAMES := $(patsubst tests/fuzz/%_fuzz.c,%,$(sort $(wildcard tests/fuzz/*_fuzz.c)))
FUZZ_CC ?= clang
FUZZ_BUILD := $(BUILD)/fuzz
MAKE_FUZZERS = $(MAKE) --no-print-directory BUILD=$(FUZZ_BUILD) CC='$(FUZZ_CC)' CFLAGS='-O1 -g' \
               SANITIZE=fuzzer-no-link,address,undefined
FUZZ_PARTS = $(BUILD)/obj/tests/fuzz/%_fuzz.o $(MODULE_OBJECTS) $(LIBRARY)

fuzzers:
	+@$(MAKE_FUZZERS) $(FUZZ_NAMES:%=$(FUZZ_BUILD)/%_fuzz)

# make fuzz TARGET=name SECONDS=600 FUZZ_FLAGS=-max_len=4096
SECONDS := 60
fuzz:
	$(if $(filter $(TARGET),$(FUZZ_NAMES)),,$(error TARGET must be one of: $(FUZZ_NAMES)))
	+@$(MAKE_FUZZERS) $(FUZZ_BUILD)/$(TARGET)_fuzz
	@mkdir -p $(FUZZ_BUILD)/corpus/$(TARGET)
	$(FUZZ_BUILD)/$(TARGET)_fuzz -max_total_time=$(SECONDS) -timeout=20 -print_final_stats=1 \
	    -artifact_prefix=$(FUZZ_BUILD)/$(TARGET)- $(addprefix -dict=,$(wildcard tests/fuzz/$(TARGET).dict)) \
	    $(FUZZ_FLAGS) $(FUZZ_BUILD)/corpus/$(TARGET) $(wildcard tests/fuzz/inputs/$(TARGET))

$(FUZZ_NAMES:%=$(BUILD)/%_fuzz): $(BUILD)/%_fuzz: $(FUZZ_PARTS)
	$(LINK) -fsanitize=fuzzer

# The kept inputs are replayed by ./runtest.
REPLAY_PROGRAMS := $(patsubst %,$(BUILD)/replay-%,$(filter $(FUZZ_NAMES),$(notdir $(wildcard tests/fuzz/inputs/*))))
TEST_PROGRAMS += $(REPLAY_PROGRAMS)
$(REPLAY_PROGRAMS): $(BUILD)/replay-%: $(call objects_of,tests/support/fuzz_replay.c) $(FUZZ_PARTS)
	$(LINK)

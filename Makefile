# Everything built goes to $(BUILD). CC, CPPFLAGS, CFLAGS, LDFLAGS and LDLIBS are the caller's;
# local.mk, which git ignores, may set them.
-include local.mk

BUILD ?= build
CFLAGS ?= -O2 -g
# epoll, kqueue or poll.
POLLER ?= $(shell case "$$(uname -s)" in (Linux) echo epoll;; (Darwin|*BSD|DragonFly) echo kqueue;; (*) echo poll;; esac)
POLLER := $(POLLER)
# `make WERROR=` lets a newer compiler's new warnings through.
WERROR ?= -Werror

ifeq ($(wildcard src/event/poller_$(POLLER).c)$(filter epoll kqueue poll,$(POLLER)),)
$(error POLLER must be epoll, kqueue or poll, not '$(POLLER)')
endif

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings \
            -Wformat=2 -Wundef -Wvla -Wpointer-arith -Wno-missing-field-initializers $(WERROR)
ifdef SANITIZE
SANITIZER_FLAGS := -fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer -DREDOUBT_SANITIZE
endif
OWN_CPPFLAGS := -Isrc -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64
COMPILE = $(CC) -std=c11 -pthread $(OWN_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(SANITIZER_FLAGS) $(CFLAGS)
LINK = @echo "LINK $@"; $(CC) -pthread $(SANITIZER_FLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^) $(LDLIBS) -lm

objects_of = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
sources_in = $(sort $(filter-out src/event/poller_%.c %main.c,$(wildcard $(patsubst %,src/%/*.c,$(1)))))

# Plain libraries. Programs take what they need from the archive.
LIBRARY := $(BUILD)/libredoubt.a
LIBRARY_SOURCES := $(call sources_in,base ds event resp config lua) $(wildcard src/event/poller_$(POLLER).c)
# Modules register themselves, so a program links all of their objects.
MODULE_SOURCES := $(call sources_in,service sentinel store persist repl commands server)
MODULE_OBJECTS := $(call objects_of,$(MODULE_SOURCES))

# Fragments add to these.
PROGRAMS := $(if $(wildcard src/server/main.c),$(BUILD)/redoubt-server $(BUILD)/redoubt-sentinel)
TEST_PROGRAMS :=

.DEFAULT_GOAL := all
include $(sort $(wildcard src/*/*.mk tests/*/*.mk))

.PHONY: all test-programs test clean FORCE
all: $(PROGRAMS)
test-programs: $(PROGRAMS) $(TEST_PROGRAMS)

test:
	./runtest

clean:
	rm -rf $(BUILD)

$(BUILD)/redoubt-server: $(call objects_of,src/server/main.c) $(MODULE_OBJECTS) $(LIBRARY)
	$(LINK)

$(BUILD)/redoubt-sentinel: $(BUILD)/redoubt-server
	ln -sf redoubt-server $@

$(LIBRARY): $(call objects_of,$(LIBRARY_SOURCES))
	@rm -f $@
	@$(AR) rcs $@ $^

$(BUILD)/obj/tests/%.o: private OWN_CPPFLAGS += -Itests
$(BUILD)/obj/%.o: %.c $(BUILD)/settings
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(COMPILE) -MMD -MP -c -o $@ $<

# Rewritten only when a setting changes, which then rebuilds everything.
SETTINGS := $(subst ','\'',$(COMPILE) $(LDFLAGS) $(LDLIBS) $(POLLER))
$(BUILD)/settings: FORCE
	@mkdir -p $(@D)
	@printf '%s\n' '$(SETTINGS)' | cmp -s - $@ || printf '%s\n' '$(SETTINGS)' >$@

-include $(wildcard $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)

.PHONY: run lint lint-format lint-rules lint-tidy format

RUN_TCL := BUILD=$(BUILD) sh tests/support/with_scratch.sh

# The servers take three ports from PORT, and the sentinels three from SENTINEL_PORT (PORT + 20000).
PORT := 6379
SENTINEL_PORT :=
# With exec, a signal to make reaches the script and ends the group.
run: all
	@exec env $(RUN_TCL) tests/tools/local_group.tcl '$(PORT)' '$(SENTINEL_PORT)'

# FILES names the files and folders to lint or format.
FILES := src tests
CLANG_FORMAT ?= clang-format
CLANG_TIDY ?= clang-tidy
find_files = find $(FILES) -type f -name '$(1)' | sort

lint: lint-format lint-rules lint-tidy

lint-format:
	@$(call find_files,*.[ch]) | xargs -r $(CLANG_FORMAT) --dry-run --Werror

lint-rules:
	@$(RUN_TCL) tests/tools/lint.tcl $$($(call find_files,*.[ch]); $(call find_files,*.tcl))

# Fragments add to LINT_CPPFLAGS what their files need.
lint-tidy:
	@$(call find_files,*.c) | xargs -r -P "$$(getconf _NPROCESSORS_ONLN)" -I {} $(CLANG_TIDY) --quiet {} -- \
	    -std=c11 -fno-caret-diagnostics $(OWN_CPPFLAGS) -Itests $(LINT_CPPFLAGS) $(WARNINGS)

format:
	@$(call find_files,*.[ch]) | xargs -r $(CLANG_FORMAT) -i

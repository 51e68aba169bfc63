TEST_PROGRAMS += $(BUILD)/lua-runner

$(BUILD)/lua-runner: $(call objects_of,tests/lua/runner.c) $(LIBRARY)
	$(LINK)

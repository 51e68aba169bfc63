UNIT_SOURCES := tests/support/unit.c $(sort $(wildcard tests/unit/*.c))
TEST_PROGRAMS += $(BUILD)/unit-tests

$(BUILD)/unit-tests: $(call objects_of,$(UNIT_SOURCES)) $(MODULE_OBJECTS) $(LIBRARY)
	$(LINK)

TEST_PROGRAMS += $(BUILD)/simulator

$(BUILD)/simulator: $(call objects_of,$(sort $(wildcard tests/sim/*.c))) $(MODULE_OBJECTS) $(LIBRARY)
	$(LINK)

PROGRAMS += $(BUILD)/redoubt-check

$(BUILD)/redoubt-check: $(call objects_of,src/persist/check_main.c) $(MODULE_OBJECTS) $(LIBRARY)
	$(LINK)

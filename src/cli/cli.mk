PROGRAMS += $(BUILD)/redoubt-cli

$(BUILD)/redoubt-cli: $(call objects_of,$(call sources_in,cli) src/cli/main.c) $(LIBRARY)
	$(LINK)

.PHONY: reference lint-reference

REFERENCE_PAGES := $(BUILD)/command-reference.md $(BUILD)/option-reference.md

$(BUILD)/reference: $(call objects_of,tests/tools/reference.c) $(MODULE_OBJECTS) $(LIBRARY)
	$(LINK)

$(REFERENCE_PAGES): $(BUILD)/%-reference.md: $(BUILD)/reference
	@$< $* server >$@.new && $< $* sentinel >>$@.new && mv $@.new $@

reference: $(REFERENCE_PAGES)
	cp $^ docs/

lint: lint-reference
lint-reference: $(REFERENCE_PAGES)
	@for page in $(^F); do \
	    diff -u docs/$$page $(BUILD)/$$page || { echo "docs/$$page is stale: run 'make reference'"; exit 1; }; \
	done

ifeq ($(shell uname -s),Linux)
TEST_PROGRAMS += $(BUILD)/fake-system.so

# Without the sanitizers, since it is loaded before their runtime.
$(BUILD)/fake-system.so: tests/sentinel/fake_system.c $(BUILD)/settings
	@echo "LINK $@"
	@$(CC) -std=c11 $(OWN_CPPFLAGS) $(WARNINGS) -O1 -shared -fPIC -o $@ $< -ldl
endif

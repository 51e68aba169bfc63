# The event tests run once more on each poller that the build did not choose.
EVENT_TEST_SOURCES := tests/support/unit.c tests/unit/loop_test.c tests/unit/connection_test.c
SYSTEM_NAME := $(shell uname -s)
OTHER_POLLERS := $(filter-out $(POLLER),$(if $(filter Linux,$(SYSTEM_NAME)),epoll) kqueue poll)
POLLER_TESTS := $(addprefix $(BUILD)/unit-tests-,$(OTHER_POLLERS))
TEST_PROGRAMS += $(POLLER_TESTS)

# The poller's object comes before the library, so the library's own poller is not linked.
$(POLLER_TESTS): $(BUILD)/unit-tests-%: $(BUILD)/obj/src/event/poller_%.o $(call objects_of,$(EVENT_TEST_SOURCES)) $(LIBRARY)
	$(LINK)

ifeq ($(filter Darwin %BSD DragonFly,$(SYSTEM_NAME)),)
LINT_CPPFLAGS += -Itests/kqueue
ifneq ($(POLLER),kqueue)
$(call objects_of,src/event/poller_kqueue.c tests/kqueue/kevent.c): private OWN_CPPFLAGS += -Itests/kqueue
$(BUILD)/unit-tests-kqueue: $(call objects_of,tests/kqueue/kevent.c)
endif
endif

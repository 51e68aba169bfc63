#include "base/address_space.h"
#include "base/prefault.h"
#include "support/unit.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIZE = 4 * SEGMENT_SIZE };

static char *map_small_pages(void)
{
    char *memory = address_space_map(0, SIZE);
    CHECK(memory != NULL);
    address_space_use_huge_pages(memory, SIZE, false);
    return memory;
}

static void wait_for_prefault(const char *memory)
{
    while (prefault_is_pending(memory))
        sched_yield();
}

static size_t faults_to_fill(char *memory)
{
    struct rusage before, after;
    getrusage(RUSAGE_SELF, &before);
    for (size_t at = 0; at < SIZE; at += address_space_page_size())
        memory[at] = 1;
    getrusage(RUSAGE_SELF, &after);
    return (size_t)(after.ru_minflt - before.ru_minflt);
}

TEST(prefaulted_pages_fault_no_more)
{
    char *cold = map_small_pages(), *warm = map_small_pages();
    prefault_begin(warm, SIZE);
    wait_for_prefault(warm);
    CHECK(faults_to_fill(warm) <= faults_to_fill(cold) / 2);
}

TEST(the_owner_may_write_meanwhile)
{
    char *memory = map_small_pages();
    size_t page = address_space_page_size();
    prefault_begin(memory, SIZE);
    for (size_t at = 0; at < SIZE; at += 2 * page)
        memory[at] = 'x';
    wait_for_prefault(memory);
    for (size_t at = 0; at < SIZE; at += page)
        CHECK_INT(at / page % 2 ? 0 : 'x', memory[at]);
}

TEST(memory_may_be_unmapped_after_a_cancel)
{
    enum { AT_ONCE = 12 };
    for (unsigned round = 0; round < 10; round++) {
        char *memories[AT_ONCE];
        for (size_t i = 0; i < AT_ONCE; i++)
            prefault_begin(memories[i] = map_small_pages(), SIZE);
        sched_yield();
        for (size_t i = 0; i < AT_ONCE; i++) {
            prefault_cancel(memories[i]);
            CHECK(!prefault_is_pending(memories[i]));
            address_space_unmap(memories[i], SIZE);
        }
    }
}

TEST(a_child_does_not_wait_for_the_thread_of_its_parent)
{
    char *memory = map_small_pages();
    prefault_begin(memory, SIZE);
    pid_t child = fork();
    if (child == 0) {
        prefault_begin(map_small_pages(), SIZE);
        bool pending = prefault_is_pending(memory);
        prefault_cancel(memory);
        _exit(pending);
    }
    int status = -1;
    CHECK_INT(child, waitpid(child, &status, 0));
    CHECK_INT(0, status);
}

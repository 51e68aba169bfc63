#include "base/mem.h"
#include "support/unit.h"

#include <pthread.h>

enum { BLOCKS = 2000, MEGABYTE = 1 << 20 };

struct block {
    unsigned char *data;
    size_t size;
    unsigned char fill;
};

static size_t random_size(struct rng *rng)
{
    unsigned bits = rng_below(rng, 50) ? 12 : 23;
    return rng_below(rng, (uint64_t)1 << (1 + rng_below(rng, bits)));
}

static void check_fill(const struct block *block, size_t size)
{
    for (size_t i = 0; i < size; i += 1 + i / 64)
        CHECK_INT(block->fill, block->data[i]);
    CHECK(size == 0 || block->data[size - 1] == block->fill);
}

TEST(blocks_keep_their_bytes_and_are_counted_exactly)
{
    static struct block blocks[BLOCKS];
    struct rng rng = unit_rng();
    size_t expected = mem_used();
    for (unsigned step = 0; step < 40000; step++) {
        struct block *block = &blocks[rng_below(&rng, BLOCKS)];
        check_fill(block, block->size);
        expected -= block->data ? mem_size(block->data) : 0;
        if (rng_below(&rng, 3) == 0) {
            mem_free(block->data);
            *block = (struct block){0};
        } else {
            size_t size = random_size(&rng);
            block->data = mem_realloc(block->data, size);
            check_fill(block, MIN(size, block->size));
            CHECK_INT(mem_round_up(size), mem_size(block->data));
            CHECK((uintptr_t)block->data % 8 == 0);
            block->size = size;
            block->fill = (unsigned char)step;
            memset(block->data, block->fill, size);
            expected += mem_size(block->data);
        }
        CHECK_INT(expected, mem_used());
        if (step % 1000 == 0)
            mem_maintain();
    }
}

TEST(rounding_wastes_at_most_an_eighth)
{
    for (size_t size = 1; size < 8 * MEGABYTE; size += 1 + size / 100)
        CHECK(mem_round_up(size) >= size && mem_round_up(size) <= size + MAX(size / 8, 7U));
}

TEST(reused_memory_is_zeroed_when_asked)
{
    for (size_t size = 1; size < 8 * MEGABYTE; size *= 3) {
        mem_free(memset(mem_alloc(size), 0xff, size));
        struct block block = {mem_zalloc(size), size, 0};
        check_fill(&block, size);
        mem_free(block.data);
    }
}

TEST(an_impossible_size_fails_softly_when_tried)
{
    CHECK(mem_try_alloc(SIZE_MAX - 8) == NULL);
    char *text = mem_copy_text(SLICE("kept"));
    CHECK(mem_try_realloc(text, SIZE_MAX - 8) == NULL);
    CHECK_TEXT("kept", text);
    mem_free(text);
}

static void *make_chain(size_t count)
{
    void *chain = NULL;
    for (size_t i = 0; i < count; i++) {
        void **block = mem_alloc(24 + i % 3 * 100);
        *block = chain;
        chain = block;
    }
    return chain;
}

static void free_chain(void *chain)
{
    for (void *next; chain; chain = next) {
        next = *(void **)chain;
        mem_free(chain);
    }
}

static void *exchange_chains(void *chain)
{
    mem_enter_background_thread();
    free_chain(chain);
    return make_chain(1000);
}

TEST(pages_that_another_thread_emptied_are_given_back)
{
    size_t used = mem_used(), active = mem_active();
    void *chain = make_chain(200000);
    CHECK(mem_active() > active + 20 * MEGABYTE);
    pthread_t thread;
    CHECK_INT(0, pthread_create(&thread, NULL, exchange_chains, chain));
    for (unsigned i = 0; i < 50; i++) {
        free_chain(make_chain(1000));
        mem_maintain();
    }
    CHECK_INT(0, pthread_join(thread, &chain));
    free_chain(chain);
    mem_purge();
    CHECK_INT(used, mem_used());
    CHECK(mem_active() < active + MEGABYTE);
}

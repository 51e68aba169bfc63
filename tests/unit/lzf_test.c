#include "base/lzf.h"

#include "base/buffer.h"
#include "base/mem.h"
#include "support/unit.h"
#include "unit/sample_elements.h"

TEST(each_kind_of_instruction_is_read)
{
    char out[20];
    CHECK(lzf_decompress(SLICE("\x02xyz\x20\x02\xe0\x05\x00"), out, sizeof out));
    CHECK_SLICE(SLICE("xyzxyzzzzzzzzzzzzzzz"), ((struct slice){out, sizeof out}));
}

TEST(malformed_streams_are_refused)
{
    char out[4];
    CHECK(!lzf_decompress(SLICE("\x03xyz"), out, 4));       /* cut-off literal */
    CHECK(!lzf_decompress(SLICE("\x00x\x20"), out, 4));     /* cut-off match */
    CHECK(!lzf_decompress(SLICE("\x00x\x20\x01"), out, 4)); /* reaches before the start */
    CHECK(!lzf_decompress(SLICE("\x00x\x40\x00"), out, 4)); /* too long */
    CHECK(!lzf_decompress(SLICE("\x02xyz"), out, 4));       /* too short */
}

TEST(runs_shrink_and_noise_is_declined)
{
    static char input[100000], out[sizeof input];
    size_t size = lzf_compress((struct slice){input, sizeof input}, out, sizeof out);
    CHECK(size >= sizeof input / LZF_MAX_EXPANSION && size < sizeof input / 80);

    struct rng rng = unit_rng();
    for (size_t i = 0; i < sizeof input; i++)
        input[i] = (char)rng_next(&rng);
    CHECK_INT(0, lzf_compress((struct slice){input, sizeof input}, out, sizeof out));
}

static void fill_with_samples(struct rng *rng, struct buffer *input, uint64_t most)
{
    input->len = 0;
    buffer_append_byte(input, '.');
    for (uint64_t left = rng_below(rng, most); left > 0; left--)
        buffer_append(input, sample_text(rng));
}

TEST(random_inputs_survive_the_round_trip)
{
    struct rng rng = unit_rng();
    struct buffer input = {0};
    for (int round = 0; round < 400; round++) {
        fill_with_samples(&rng, &input, round % 10 ? 20 : 1000);
        char *stream = mem_alloc(input.len * 2), *back = mem_alloc(input.len);
        size_t size = lzf_compress(buffer_slice(&input), stream, input.len * 2);
        CHECK_INT(0, lzf_compress(buffer_slice(&input), stream, size - 1));
        CHECK_INT(size, lzf_compress(buffer_slice(&input), stream, size));
        CHECK(lzf_decompress((struct slice){stream, size}, back, input.len));
        CHECK_SLICE(buffer_slice(&input), ((struct slice){back, input.len}));
        mem_free(stream);
        mem_free(back);
    }
    buffer_release(&input);
}

TEST(damaged_streams_write_nothing_past_the_output)
{
    struct rng rng = unit_rng();
    struct buffer input = {0};
    for (int round = 0; round < 3000; round++) {
        fill_with_samples(&rng, &input, 12);
        char *out = mem_alloc(input.len * 2);
        size_t size = lzf_compress(buffer_slice(&input), out, input.len * 2);
        char *damaged = sample_damage(&rng, (struct slice){out, size});
        out[input.len] = '#';
        (void)lzf_decompress((struct slice){damaged, size}, out, input.len);
        CHECK_INT('#', out[input.len]);
        mem_free(out);
        mem_free(damaged);
    }
    buffer_release(&input);
}

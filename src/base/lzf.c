#include "base/lzf.h"

#include "base/bytes.h"

enum {
    LONGEST_LITERAL = 32,
    SHORTEST_LONG_MATCH = 9,
    LONGEST_MATCH = 264,
    FARTHEST_MATCH = 8192,
    /* The format allows matches of three bytes. They save little, and four can be compared at once. */
    PROBE_BYTES = 4,
    MOST_TABLE_BITS = 13,
    CHUNK = 8,
};

struct output {
    uint8_t *at;
    uint8_t *end;
};

static bool put_literals(struct output *out, const uint8_t *from, size_t len)
{
    while (len > 0) {
        size_t run = MIN(len, LONGEST_LITERAL);
        if ((size_t)(out->end - out->at) <= run)
            return false;
        *out->at = (uint8_t)(run - 1);
        memcpy(out->at + 1, from, run);
        out->at += run + 1;
        from += run;
        len -= run;
    }
    return true;
}

static bool put_match(struct output *out, size_t distance, size_t len)
{
    bool is_long = len >= SHORTEST_LONG_MATCH;
    if (out->end - out->at < 2 + is_long)
        return false;
    *out->at++ = (uint8_t)((is_long ? 7 : len - 2) << 5 | (distance - 1) >> 8);
    if (is_long)
        *out->at++ = (uint8_t)(len - SHORTEST_LONG_MATCH);
    *out->at++ = (uint8_t)(distance - 1);
    return true;
}

static size_t match_length(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t len = PROBE_BYTES;
    for (; len + CHUNK <= most; len += CHUNK) {
        uint64_t difference = load_le64(a + len) ^ load_le64(b + len);
        if (difference)
            return len + (size_t)__builtin_ctzll(difference) / 8;
    }
    while (len < most && a[len] == b[len])
        len++;
    return len;
}

size_t lzf_compress(struct slice input, void *out, size_t capacity)
{
    /* The low 16 bits of where each probe was last seen. A short input clears only a short table. */
    uint16_t seen[1 << MOST_TABLE_BITS];
    unsigned bits = 6;
    while (bits < MOST_TABLE_BITS && (size_t)1 << bits < input.len)
        bits++;
    memset(seen, 0, sizeof seen[0] << bits);

    const uint8_t *data = (const uint8_t *)input.data;
    struct output output = {out, (uint8_t *)out + capacity};
    size_t written_to = 0;
    for (size_t at = 0; at + PROBE_BYTES <= input.len;) {
        uint32_t probe = load_le32(data + at);
        uint16_t *slot = &seen[probe * UINT32_C(2654435761) >> (32 - bits)];
        size_t distance = (uint16_t)(at - *slot);
        *slot = (uint16_t)at;
        if (distance == 0 || distance > FARTHEST_MATCH || load_le32(data + at - distance) != probe) {
            /* Stride faster through bytes that do not compress. */
            at += 1 + MIN((at - written_to) / 64, 32);
            continue;
        }
        size_t len = match_length(data + at, data + at - distance, MIN(input.len - at, LONGEST_MATCH));
        if (!put_literals(&output, data + written_to, at - written_to) || !put_match(&output, distance, len))
            return 0;
        at += len;
        written_to = at;
    }
    if (!put_literals(&output, data + written_to, input.len - written_to))
        return 0;
    return (size_t)(output.at - (uint8_t *)out);
}

/* The source may overlap the target, which repeats it. `room` is what remains of the output. */
static void copy_match(uint8_t *to, size_t distance, size_t len, size_t room)
{
    const uint8_t *from = to - distance;
    if (distance >= CHUNK && room >= len + CHUNK) {
        for (size_t done = 0; done < len; done += CHUNK)
            memcpy(to + done, from + done, CHUNK);
    } else if (distance == 1) {
        memset(to, *from, len);
    } else {
        for (size_t done = 0; done < len; done++)
            to[done] = from[done];
    }
}

bool lzf_decompress(struct slice stream, void *out, size_t len)
{
    const uint8_t *in = (const uint8_t *)stream.data;
    uint8_t *to = out;
    size_t read = 0, written = 0;
    while (read < stream.len) {
        size_t control = in[read++];
        size_t unread = stream.len - read, room = len - written;
        if (control < LONGEST_LITERAL) {
            size_t run = control + 1;
            if (unread >= LONGEST_LITERAL && room >= LONGEST_LITERAL)
                memcpy(to + written, in + read, LONGEST_LITERAL);
            else if (unread >= run && room >= run)
                memcpy(to + written, in + read, run);
            else
                return false;
            read += run;
            written += run;
            continue;
        }

        bool is_long = control >> 5 == 7;
        if (unread < 1U + is_long)
            return false;
        size_t run = (control >> 5) + 2 + (is_long ? in[read++] : 0U);
        size_t distance = ((control & 0x1f) << 8 | in[read++]) + 1;
        if (distance > written || run > room)
            return false;
        copy_match(to + written, distance, run, room);
        written += run;
    }
    return written == len;
}

#include "cli/answer.h"

#include "base/mem.h"
#include "base/number.h"

static size_t count_tokens(struct slice rest)
{
    size_t count = 0;
    for (struct reply_token token; reply_next(&rest, &token);)
        count++;
    return count;
}

static void build(struct answer *node, struct slice *rest, struct answer **spare)
{
    struct reply_token token;
    ASSERT(reply_next(rest, &token));
    while (token.type == REPLY_TYPE_ATTRIBUTE)
        ASSERT(reply_skip(rest, token.children - 1) && reply_next(rest, &token));
    bool has_text = token.type < REPLY_TYPE_ARRAY && token.type != REPLY_TYPE_NULL && token.text.len;
    *node =
        (struct answer){token.type, has_text ? token.text : SLICE(""), token.integer, token.children, *spare};
    *spare += node->count;
    for (size_t i = 0; i < node->count; i++)
        build(&node->at[i], rest, spare);
}

struct answer *answer_parse(struct slice bytes)
{
    size_t count = count_tokens(bytes);
    struct answer *root = mem_alloc(count * sizeof *root + bytes.len);
    struct slice rest = {memcpy(root + count, bytes.data, bytes.len), bytes.len};
    struct answer *spare = root + 1;
    build(root, &rest, &spare);
    return root;
}

bool answer_is_error_of(const struct answer *answer, const char *prefix)
{
    return answer_is_error(answer) && slice_starts_with(answer->text, slice_of(prefix));
}

const struct answer *answer_field(const struct answer *map, const char *name)
{
    static const struct answer missing = {REPLY_TYPE_NULL, {"", 0}};
    for (size_t i = 0; i + 1 < map->count; i += 2)
        if (slice_is(map->at[i].text, name))
            return &map->at[i + 1];
    return &missing;
}

int64_t answer_number(const struct answer *map, const char *name, int64_t otherwise)
{
    int64_t value;
    return number_parse_int64(answer_field(map, name)->text, &value) ? value : otherwise;
}

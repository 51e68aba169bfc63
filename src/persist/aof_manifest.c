#include "persist/aof_manifest.h"

#include "base/cut.h"
#include "base/file.h"
#include "base/mem.h"
#include "base/number.h"
#include "base/words.h"
#include "persist/data_file.h"

#include <inttypes.h>

void manifest_add(struct manifest *manifest, const char *name, int64_t sequence, bool is_base)
{
    manifest->parts = mem_realloc(manifest->parts, (manifest->count + 1) * sizeof *manifest->parts);
    size_t at = is_base ? 0 : manifest->count;
    memmove(manifest->parts + at + 1, manifest->parts + at,
            (manifest->count++ - at) * sizeof *manifest->parts);
    manifest->parts[at] = (struct aof_part){mem_copy_text(slice_of(name)), sequence, is_base};
}

void manifest_release(struct manifest *manifest)
{
    for (size_t i = 0; i < manifest->count; i++)
        mem_free(manifest->parts[i].name);
    mem_free(manifest->parts);
    *manifest = (struct manifest){0};
}

struct manifest manifest_copy(const struct manifest *manifest)
{
    struct manifest copy = {0};
    for (size_t i = 0; i < manifest->count; i++)
        manifest_add(&copy, manifest->parts[i].name, manifest->parts[i].sequence, manifest->parts[i].is_base);
    return copy;
}

bool manifest_lists(const struct manifest *manifest, const char *name)
{
    for (size_t i = 0; i < manifest->count; i++)
        if (strcmp(manifest->parts[i].name, name) == 0)
            return true;
    return false;
}

const struct aof_part *manifest_last(const struct manifest *manifest, bool is_base)
{
    const struct aof_part *part =
        manifest->count ? &manifest->parts[is_base ? 0 : manifest->count - 1] : NULL;
    return part && part->is_base == is_base ? part : NULL;
}

/* Newer servers add words of their own to a line. */
static struct slice value_of(const struct words *line, const char *name)
{
    for (size_t i = 0; i + 1 < line->count; i += 2)
        if (slice_is(line->at[i], name))
            return line->at[i + 1];
    return SLICE("");
}

static bool add_line(const struct words *line, struct manifest *manifest, struct error *error)
{
    struct slice name = value_of(line, "file"), type = value_of(line, "type");
    bool is_base = slice_is(type, "b"), is_history = slice_is(type, "h");
    int64_t sequence;
    if (!number_parse_int64(value_of(line, "seq"), &sequence) || sequence < 1 || sequence > INT64_MAX / 2 ||
        !(is_base || is_history || slice_is(type, "i")) || strlen(name.data) != name.len)
        return error_set(error, "expected 'file NAME seq NUMBER type b|i|h'");
    if (!check_plain_file_name(name.data, error))
        return error_prefix(error, "file '%s'", name.data);
    if (is_history)
        return true;
    const struct aof_part *earlier = manifest_last(manifest, is_base);
    if (earlier && is_base)
        return error_set(error, "there is a second base file");
    if (earlier && earlier->sequence >= sequence)
        return error_set(error, "the sequence numbers do not rise");
    if (manifest_lists(manifest, name.data))
        return error_set(error, "file '%s' is listed twice", name.data);
    manifest_add(manifest, name.data, sequence, is_base);
    return true;
}

static bool parse_line(struct slice text, struct manifest *manifest, struct error *error)
{
    if (text.len && text.data[0] == '#')
        return true;
    struct words *line = words_split(text);
    bool valid =
        line ? !line->count || add_line(line, manifest, error) : error_set(error, "a quote is not closed");
    mem_free(line);
    return valid;
}

bool manifest_parse(struct slice text, struct manifest *manifest, struct error *error)
{
    for (size_t number = 1; text.len; number++) {
        struct slice line;
        slice_cut(&text, '\n', &line);
        if (!parse_line(line, manifest, error)) {
            manifest_release(manifest);
            return error_prefix(error, "line %zu", number);
        }
    }
    return manifest->count || error_set(error, "it lists no files");
}

bool manifest_read(const char *path, struct manifest *manifest, struct error *error)
{
    struct buffer text = {0};
    bool valid = file_read(path, MANIFEST_MOST_BYTES, &text, error) &&
                 (manifest_parse(buffer_slice(&text), manifest, error) ||
                  error_prefix(error, "the manifest %s is damaged", path));
    buffer_release(&text);
    return valid;
}

void manifest_format(const struct manifest *manifest, struct buffer *out)
{
    for (size_t i = 0; i < manifest->count; i++) {
        const struct aof_part *part = &manifest->parts[i];
        buffer_append(out, SLICE("file "));
        words_append(out, slice_of(part->name));
        buffer_printf(out, " seq %" PRId64 " type %c\n", part->sequence, part->is_base ? 'b' : 'i');
    }
}

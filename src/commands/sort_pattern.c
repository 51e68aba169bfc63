#include "commands/sort_pattern.h"

#include "store/hash_expiry.h"

/* Cuts "->field" off the text and returns the field, which is empty if there is none. */
static struct slice split_off_field(struct slice *text)
{
    for (size_t i = 0; i + 2 < text->len; i++) {
        if (text->data[i] == '-' && text->data[i + 1] == '>') {
            struct slice field = slice_skip(*text, i + 2);
            text->len = i;
            return field;
        }
    }
    return SLICE("");
}

/* Hiding the field is not enough: a replica that repeats a SORT with STORE would still see it. */
static void remove_if_expired(struct call *call, struct key key, const struct record *hash,
                              struct slice field)
{
    if (!hash_has_expired_fields(hash) || !expiry_may_remove())
        return;
    struct open_key open;
    db_open_as(call_db(call), key, READ_NO_TOUCH, &open);
    hash_expire_named(&open, &field, 1, 1);
}

bool sort_pattern_lookup(struct call *call, struct slice pattern, struct slice element, struct buffer *name,
                         struct element *value)
{
    if (slice_equal(pattern, SLICE("#"))) {
        *value = element_of_text(element);
        return true;
    }
    const char *star = memchr(pattern.data, '*', pattern.len);
    if (!star)
        return false;
    struct slice prefix = {pattern.data, (size_t)(star - pattern.data)};
    struct slice suffix = slice_skip(pattern, prefix.len + 1);
    struct slice field = split_off_field(&suffix);

    name->len = 0;
    buffer_append(name, prefix);
    buffer_append(name, element);
    buffer_append(name, suffix);
    struct key key = key_of(buffer_slice(name));
    const struct record *record = db_read(call_db(call), key, call_read_flags(call));
    if (!record || record->type != (field.len ? TYPE_HASH : TYPE_STRING))
        return false;
    if (!field.len) {
        *value = element_of_text(record_string(record));
        return true;
    }
    struct hash_item item;
    if (hash_get(record, field, &item)) {
        *value = item.value;
        return true;
    }
    remove_if_expired(call, key, record, field);
    return false;
}

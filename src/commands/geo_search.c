/* GEOSEARCH and the older GEORADIUS family: the places within a circle or a box. */
#include "base/mem.h"
#include "base/sort_range.h"
#include "commands/destination.h"
#include "commands/geo.h"
#include "store/zset_range.h"

enum search_form { FORM_RADIUS, FORM_RADIUS_BY_MEMBER, FORM_SEARCH, FORM_SEARCH_STORE };

struct search {
    enum search_form form;
    const struct record *source;

    struct geo_shape shape;
    double unit; /* in metres */
    bool from_member, from_point, by_radius, by_box;

    enum { UNSORTED, NEAREST_FIRST, FARTHEST_FIRST } order;
    int64_t count; /* 0 for all */
    bool any;
    bool with_distance, with_hash, with_point;
    size_t destination; /* its argument, or 0 */
    bool store_distance;
};

static bool is_geosearch(const struct search *search)
{
    return search->form >= FORM_SEARCH;
}

static bool parse_centre_member(struct call *call, size_t index, struct search *search)
{
    search->from_member = true;
    return !search->source || geo_locate(search->source, call->argv[index], &search->shape.centre) ||
           reply_error(call, "ERR could not decode requested zset member");
}

static bool parse_centre_point(struct call *call, size_t index, struct search *search)
{
    search->from_point = true;
    return arg_geo_point(call, index, &search->shape.centre);
}

static bool parse_radius(struct call *call, size_t index, struct search *search)
{
    double radius;
    if (!arg_double(call, index, "need numeric radius", &radius))
        return false;
    if (radius < 0)
        return reply_error(call, "ERR radius cannot be negative");
    if (!arg_geo_unit(call, index + 1, &search->unit))
        return false;
    search->by_radius = true;
    search->shape.radius = radius * search->unit;
    return true;
}

static bool parse_box(struct call *call, size_t index, struct search *search)
{
    double width;
    double height;
    if (!arg_double(call, index, "need numeric width", &width) ||
        !arg_double(call, index + 1, "need numeric height", &height))
        return false;
    if (width < 0 || height < 0)
        return reply_error(call, "ERR height or width cannot be negative");
    if (!arg_geo_unit(call, index + 2, &search->unit))
        return false;
    search->by_box = search->shape.is_box = true;
    search->shape.width = width * search->unit;
    search->shape.height = height * search->unit;
    return true;
}

static bool parse_count(struct call *call, size_t index, struct search *search)
{
    return arg_int64(call, index, &search->count) &&
           (search->count > 0 || reply_error(call, "ERR COUNT must be > 0"));
}

static bool take_flag(struct slice word, struct search *search)
{
    if (slice_is(word, "withdist"))
        search->with_distance = true;
    else if (slice_is(word, "withhash"))
        search->with_hash = true;
    else if (slice_is(word, "withcoord"))
        search->with_point = true;
    else if (slice_is(word, "any"))
        search->any = true;
    else if (slice_is(word, "asc"))
        search->order = NEAREST_FIRST;
    else if (slice_is(word, "desc"))
        search->order = FARTHEST_FIRST;
    else if (slice_is(word, "storedist") && search->form == FORM_SEARCH_STORE)
        search->store_distance = true;
    else
        return false;
    return true;
}

static bool parse_destination(struct call *call, size_t index, struct search *search)
{
    search->destination = index;
    search->store_distance = arg_is(call, index - 1, "storedist");
    return true;
}

/* Reads the option at `*at` that takes values, and moves to the last of them. */
static bool parse_valued_option(struct call *call, size_t *at, struct search *search)
{
    bool geosearch = is_geosearch(search);
    bool may_store = !geosearch && (call->command->spec.flags & CMD_WRITE);
    const struct {
        const char *word;
        size_t values;
        bool allowed;
        bool (*parse)(struct call *call, size_t index, struct search *search);
    } options[] = {
        {"count", 1, true, parse_count},
        {"store", 1, may_store, parse_destination},
        {"storedist", 1, may_store, parse_destination},
        {"frommember", 1, geosearch && !search->from_point, parse_centre_member},
        {"fromlonlat", 2, geosearch && !search->from_member, parse_centre_point},
        {"byradius", 2, geosearch && !search->by_box, parse_radius},
        {"bybox", 3, geosearch && !search->by_radius, parse_box},
    };

    size_t word = *at;
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (options[i].allowed && word + options[i].values < call->argc &&
            arg_is(call, word, options[i].word)) {
            *at += options[i].values;
            return options[i].parse(call, word + 1, search);
        }
    }
    return reply_syntax_error(call);
}

static bool check_combination(struct call *call, const struct search *search)
{
    if (search->destination && (search->with_distance || search->with_hash || search->with_point))
        return reply_error(call, "ERR %s is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                           is_geosearch(search) ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS");
    if (is_geosearch(search) && !search->from_member && !search->from_point)
        return reply_error(call, "ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for %.*s",
                           SLICE_FORMAT(call->argv[0]));
    if (is_geosearch(search) && !search->by_radius && !search->by_box)
        return reply_error(call, "ERR exactly one of BYRADIUS and BYBOX can be specified for %.*s",
                           SLICE_FORMAT(call->argv[0]));
    if (search->any && !search->count)
        return reply_error(call, "ERR the ANY argument requires COUNT argument");
    return true;
}

static bool parse_search(struct call *call, struct search *search)
{
    static const size_t first_option[] = {
        [FORM_RADIUS] = 6, [FORM_RADIUS_BY_MEMBER] = 5, [FORM_SEARCH] = 2, [FORM_SEARCH_STORE] = 3};

    if (search->form == FORM_RADIUS &&
        !(parse_centre_point(call, 2, search) && parse_radius(call, 4, search)))
        return false;
    if (search->form == FORM_RADIUS_BY_MEMBER && search->source &&
        !(parse_centre_member(call, 2, search) && parse_radius(call, 3, search)))
        return false;
    for (size_t at = first_option[search->form]; at < call->argc; at++)
        if (!take_flag(call->argv[at], search) && !parse_valued_option(call, &at, search))
            return false;

    if (search->count && !search->any && search->order == UNSORTED)
        search->order = NEAREST_FIRST;
    return check_combination(call, search);
}

struct match {
    struct zset_entry entry;
    double distance;
    size_t position; /* settles ties, alike on every machine */
};

struct matches {
    struct match *items;
    size_t count, capacity;
};

static void matches_add(struct matches *matches, struct zset_entry entry, double distance)
{
    if (matches->count == matches->capacity) {
        matches->capacity = MAX(16, 2 * matches->capacity);
        matches->items = mem_realloc(matches->items, matches->capacity * sizeof(struct match));
    }
    matches->items[matches->count] = (struct match){entry, distance, matches->count};
    matches->count++;
}

static void collect(const struct search *search, struct matches *matches)
{
    struct zset places = zset_of(search->source);
    uint64_t most = search->any ? (uint64_t)search->count : UINT64_MAX;
    struct geohash_range ranges[GEOHASH_MOST_RANGES];
    size_t range_count = geohash_cover(&search->shape, ranges);

    for (size_t i = 0; i < range_count; i++) {
        struct zset_span span =
            zset_span_by_score(places, (struct score_limit){(double)ranges[i].start, false},
                               (struct score_limit){(double)ranges[i].end, true});
        struct zset_iterator entries = zset_iterate_span(places, span, false);
        double distance;
        for (struct zset_entry entry; matches->count < most && zset_next(&entries, &entry);)
            if (geo_shape_holds(&search->shape, geohash_decode(entry.score), &distance))
                matches_add(matches, entry, distance);
    }
}

static int compare_matches(const struct match *a, const struct match *b, int direction)
{
    if (a->distance != b->distance)
        return a->distance < b->distance ? -direction : direction;
    return a->position < b->position ? -1 : 1;
}

static int nearest_first(const void *left, const void *right)
{
    return compare_matches(left, right, 1);
}

static int farthest_first(const void *left, const void *right)
{
    return compare_matches(left, right, -1);
}

static void reply_matches(struct call *call, const struct search *search, const struct matches *matches)
{
    size_t details = (size_t)search->with_distance + search->with_hash + search->with_point;
    reply_array(call, matches->count);
    for (size_t i = 0; i < matches->count; i++) {
        const struct match *match = &matches->items[i];
        if (details)
            reply_array(call, 1 + details);
        reply_bulk(call, ELEMENT_TEXT(match->entry.member));
        if (search->with_distance)
            reply_geo_distance(call, match->distance / search->unit);
        if (search->with_hash)
            reply_integer(call, (int64_t)match->entry.score);
        if (search->with_point)
            reply_geo_point(call, geohash_decode(match->entry.score));
    }
}

static void store_matches(struct call *call, const struct search *search, const struct matches *matches)
{
    struct zset_draft draft = zset_draft_new(matches->count);
    for (size_t i = 0; i < matches->count; i++) {
        const struct match *match = &matches->items[i];
        bool is_new;
        *zset_draft_score(draft, match->entry.member, &is_new) =
            search->store_distance ? match->distance / search->unit : match->entry.score;
    }
    struct zset result = zset_draft_finish(draft);
    zset_compact(&result);
    store_result(call, search->destination,
                 zset_new_record(call->argv[search->destination], result, NO_EXPIRY), EVENT_ZSET,
                 is_geosearch(search) ? "geosearchstore" : "georadiusstore");
}

static void run_search(struct call *call, enum search_form form)
{
    struct search search = {.form = form, .destination = form == FORM_SEARCH_STORE ? 1 : 0};
    if (!key_read(call, search.destination + 1, TYPE_ZSET, &search.source) || !parse_search(call, &search))
        return;

    struct matches matches = {0};
    if (search.source)
        collect(&search, &matches);
    size_t wanted = search.count ? (size_t)MIN(matches.count, (uint64_t)search.count) : matches.count;
    if (search.order != UNSORTED)
        sort_range(matches.items, matches.count, sizeof(struct match), 0, wanted,
                   search.order == NEAREST_FIRST ? nearest_first : farthest_first);
    matches.count = wanted;

    if (search.destination)
        store_matches(call, &search, &matches);
    else
        reply_matches(call, &search, &matches);
    mem_free(matches.items);
}

static void georadius(struct call *call)
{
    run_search(call, FORM_RADIUS);
}

static void georadiusbymember(struct call *call)
{
    run_search(call, FORM_RADIUS_BY_MEMBER);
}

static void geosearch(struct call *call)
{
    run_search(call, FORM_SEARCH);
}

static void geosearchstore(struct call *call)
{
    run_search(call, FORM_SEARCH_STORE);
}

/* Of several STORE and STOREDIST options the last one counts, so that is the key to check. */
static void find_radius_keys(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    size_t destination = 0;
    for (size_t i = 5; i + 1 < argc; i++)
        if (slice_is(argv[i], "store") || slice_is(argv[i], "storedist"))
            destination = ++i;
    visit(context, 1, KEY_READS);
    if (destination)
        visit(context, destination, KEY_OVERWRITES);
}

#define ORDER_OPTIONS "[ASC|DESC] [COUNT count [ANY]]"
#define REPLY_OPTIONS ORDER_OPTIONS " [WITHCOORD] [WITHDIST] [WITHHASH]"
#define RADIUS "radius M|KM|FT|MI " REPLY_OPTIONS
#define AREA \
    "FROMMEMBER member|FROMLONLAT longitude latitude BYRADIUS radius M|KM|FT|MI|BYBOX width height " \
    "M|KM|FT|MI "

// clang-format off
static const struct command_spec commands[] = {
    {"geosearch", geosearch, -7, CMD_READONLY, ACL_GEO, {KEY_AT(1, KEY_READS)},
     .syntax = "key " AREA REPLY_OPTIONS, .summary = "Lists the places within a circle or a box."},
    {"geosearchstore", geosearchstore, -8, CMD_WRITE | CMD_DENY_OOM, ACL_GEO,
     {KEY_AT(1, KEY_OVERWRITES), KEY_AT(2, KEY_READS)},
     .syntax = "destination source " AREA ORDER_OPTIONS " [STOREDIST]",
     .summary = "Replaces a key with the result of GEOSEARCH."},
    {"georadius", georadius, -6, CMD_WRITE | CMD_DENY_OOM, ACL_GEO,
     {KEY_AT(1, KEY_READS), KEY_AFTER("STORE", 6, KEY_OVERWRITES), KEY_AFTER("STOREDIST", 6, KEY_OVERWRITES)},
     .syntax = "key longitude latitude " RADIUS " [STORE key|STOREDIST key]",
     .summary = "Lists or stores the places around a point.", .find_keys = find_radius_keys},
    {"georadius_ro", georadius, -6, CMD_READONLY, ACL_GEO, {KEY_AT(1, KEY_READS)},
     .syntax = "key longitude latitude " RADIUS, .summary = "Lists the places around a point."},
    {"georadiusbymember", georadiusbymember, -5, CMD_WRITE | CMD_DENY_OOM, ACL_GEO,
     {KEY_AT(1, KEY_READS), KEY_AFTER("STORE", 5, KEY_OVERWRITES), KEY_AFTER("STOREDIST", 5, KEY_OVERWRITES)},
     .syntax = "key member " RADIUS " [STORE key|STOREDIST key]",
     .summary = "Lists or stores the places around another place.", .find_keys = find_radius_keys},
    {"georadiusbymember_ro", georadiusbymember, -5, CMD_READONLY, ACL_GEO, {KEY_AT(1, KEY_READS)},
     .syntax = "key member " RADIUS, .summary = "Lists the places around another place."},
    {0},
};
// clang-format on

MODULE(geo_search, .daemons = DAEMON_SERVER, .commands = commands)

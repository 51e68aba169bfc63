/* Places, which are members of a sorted set with a geohash for a score. */
#include "commands/geo.h"

#include "base/mem.h"
#include "base/real.h"

bool arg_geo_point(struct call *call, size_t index, struct geo_point *point)
{
    if (!arg_double(call, index, NULL, &point->longitude) ||
        !arg_double(call, index + 1, NULL, &point->latitude))
        return false;
    return geo_point_is_valid(*point) ||
           reply_error(call, "ERR invalid longitude,latitude pair %f,%f", point->longitude, point->latitude);
}

bool arg_geo_unit(struct call *call, size_t index, double *metres)
{
    static const struct {
        const char *name;
        double metres;
    } units[] = {{"m", 1}, {"km", 1000}, {"ft", 0.3048}, {"mi", 1609.34}};

    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (arg_is(call, index, units[i].name)) {
            *metres = units[i].metres;
            return true;
        }
    }
    return reply_error(call, "ERR unsupported unit provided. please use M, KM, FT, MI");
}

bool geo_locate(const struct record *record, struct slice member, struct geo_point *point)
{
    double score;
    if (!zset_score(zset_of(record), element_of_text(member), &score))
        return false;
    *point = geohash_decode(score);
    return true;
}

/* A double with 17 decimals, where reply_double would write the shortest form. */
static void reply_degrees(struct call *call, double degrees)
{
    char storage[REAL_LONG_TEXT_SIZE];
    struct slice text = real_format_long(storage, degrees);
    if (reply_is_resp3(call))
        buffer_printf(reply_buffer(call), ",%.*s\r\n", SLICE_FORMAT(text));
    else
        reply_bulk(call, text);
}

void reply_geo_point(struct call *call, struct geo_point point)
{
    reply_array(call, 2);
    reply_degrees(call, point.longitude);
    reply_degrees(call, point.latitude);
}

void reply_geo_distance(struct call *call, double distance)
{
    reply_bulk_format(call, "%.4f", distance);
}

/* As ZADD, so that a replica need not round as this machine does. */
static void propagate_places(struct call *call, size_t first_place, const struct zset_entry *places,
                             size_t count)
{
    size_t argc = first_place + 2 * count;
    struct slice *argv = mem_alloc(argc * sizeof *argv);
    char *digits = mem_alloc(count * NUMBER_TEXT_SIZE);
    memcpy(argv, call->argv, first_place * sizeof *argv);
    argv[0] = SLICE("ZADD");
    for (size_t i = 0; i < count; i++) {
        argv[first_place + 2 * i] =
            number_format_uint64(digits + i * NUMBER_TEXT_SIZE, (uint64_t)places[i].score);
        argv[first_place + 2 * i + 1] = call->argv[first_place + 3 * i + 2];
    }
    propagate(call, argc, argv);
    mem_free(digits);
    mem_free(argv);
}

static bool parse_places(struct call *call, size_t first, struct zset_entry *places)
{
    for (size_t at = first; at < call->argc; at += 3) {
        struct geo_point point;
        if (!arg_geo_point(call, at, &point))
            return false;
        *places++ = (struct zset_entry){element_of_text(call->argv[at + 2]), (double)geohash_encode(point)};
    }
    return true;
}

static void geoadd(struct call *call)
{
    unsigned flags = 0;
    bool count_updates = false;
    size_t first = 2;
    for (;; first++) {
        if (arg_is(call, first, "nx"))
            flags |= ZSET_ONLY_NEW;
        else if (arg_is(call, first, "xx"))
            flags |= ZSET_ONLY_EXISTING;
        else if (arg_is(call, first, "ch"))
            count_updates = true;
        else
            break;
    }
    size_t count = (call->argc - first) / 3;
    if (count == 0 || (call->argc - first) % 3 != 0 || flags == (ZSET_ONLY_NEW | ZSET_ONLY_EXISTING)) {
        reply_syntax_error(call);
        return;
    }

    struct zset_entry *places = mem_alloc(count * sizeof *places);
    if (parse_places(call, first, places) && zadd_entries(call, places, count, flags, count_updates) &&
        feed_wants_effects())
        propagate_places(call, first, places, count);
    mem_free(places);
}

static void reply_for_each_member(struct call *call, void (*found)(struct call *call, struct geo_point point),
                                  void (*missing)(struct call *call))
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_ZSET, &record))
        return;
    reply_array(call, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++) {
        struct geo_point point;
        if (geo_locate(record, call->argv[i], &point))
            found(call, point);
        else
            missing(call);
    }
}

static void geopos(struct call *call)
{
    reply_for_each_member(call, reply_geo_point, reply_null_array);
}

static void reply_geohash(struct call *call, struct geo_point point)
{
    char text[GEOHASH_TEXT_LEN];
    geohash_text(point, text);
    reply_bulk(call, (struct slice){text, sizeof text});
}

static void geohash(struct call *call)
{
    reply_for_each_member(call, reply_geohash, reply_null);
}

static void geodist(struct call *call)
{
    if (call->argc > 5) {
        reply_syntax_error(call);
        return;
    }
    double unit = 1;
    const struct record *record;
    if ((call->argc == 5 && !arg_geo_unit(call, 4, &unit)) || !key_read(call, 1, TYPE_ZSET, &record))
        return;

    struct geo_point from;
    struct geo_point to;
    if (geo_locate(record, call->argv[2], &from) && geo_locate(record, call->argv[3], &to))
        reply_geo_distance(call, geo_distance(from, to) / unit);
    else
        reply_null(call);
}

// clang-format off
static const struct command_spec commands[] = {
    {"geoadd", geoadd, -5, CMD_WRITE | CMD_DENY_OOM, ACL_GEO, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
     .summary = "Adds places to a sorted set, or moves them."},
    {"geopos", geopos, -2, CMD_READONLY, ACL_GEO, {KEY_AT(1, KEY_READS)},
     .syntax = "key [member ...]", .summary = "Gives the coordinates of places."},
    {"geohash", geohash, -2, CMD_READONLY, ACL_GEO, {KEY_AT(1, KEY_READS)},
     .syntax = "key [member ...]", .summary = "Gives the base-32 geohashes of places."},
    {"geodist", geodist, -4, CMD_READONLY, ACL_GEO, {KEY_AT(1, KEY_READS)},
     .syntax = "key member1 member2 [M|KM|FT|MI]", .summary = "Measures how far apart two places are."},
    {0},
};
// clang-format on

MODULE(geo, .daemons = DAEMON_SERVER, .commands = commands)

#include "ds/geohash.h"

#include <math.h>

#define LONGITUDE_LIMIT 180.0
#define LATITUDE_LIMIT 85.05112878
#define EARTH_RADIUS 6372797.560856
#define HALF_EQUATOR 20037726.37
#define RADIANS_PER_DEGREE (M_PI / 180.0)

enum { FULL_DEPTH = 26 };

/* One square of a grid that has 2^depth columns and rows. */
struct cell {
    uint32_t column;
    uint32_t row;
    int depth;
};

struct bounds {
    double west, east, south, north;
};

static const uint64_t lane_masks[] = {0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
                                      0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff};

static uint64_t spread_to_even_bits(uint64_t bits)
{
    for (int i = 4; i >= 0; i--)
        bits = (bits | bits << (1 << i)) & lane_masks[i];
    return bits;
}

static uint32_t gather_even_bits(uint64_t bits)
{
    for (int i = 0; i < 5; i++) {
        bits &= lane_masks[i];
        bits |= bits >> (1 << i);
    }
    return (uint32_t)bits;
}

static uint64_t cell_number(struct cell cell)
{
    return spread_to_even_bits(cell.column) << 1 | spread_to_even_bits(cell.row);
}

static uint32_t grid_index(double degrees, double limit, int depth)
{
    return (uint32_t)((degrees + limit) / (2 * limit) * (double)(1 << depth));
}

static double grid_line(double index, double limit, int depth)
{
    return index / (double)(1 << depth) * (2 * limit) - limit;
}

static struct cell cell_around(struct geo_point point, double latitude_limit, int depth)
{
    return (struct cell){grid_index(point.longitude, LONGITUDE_LIMIT, depth),
                         grid_index(point.latitude, latitude_limit, depth), depth};
}

static struct bounds cell_bounds(struct cell cell)
{
    return (struct bounds){
        .west = grid_line(cell.column, LONGITUDE_LIMIT, cell.depth),
        .east = grid_line(cell.column + 1.0, LONGITUDE_LIMIT, cell.depth),
        .south = grid_line(cell.row, LATITUDE_LIMIT, cell.depth),
        .north = grid_line(cell.row + 1.0, LATITUDE_LIMIT, cell.depth),
    };
}

/* The grid wraps around in both directions. */
static struct cell cell_beside(struct cell cell, int eastward, int northward)
{
    uint32_t mask = (UINT32_C(1) << cell.depth) - 1;
    if (eastward)
        cell.column = (cell.column + (uint32_t)eastward) & mask;
    if (northward)
        cell.row = (cell.row + (uint32_t)northward) & mask;
    return cell;
}

bool geo_point_is_valid(struct geo_point point)
{
    return fabs(point.longitude) <= LONGITUDE_LIMIT && fabs(point.latitude) <= LATITUDE_LIMIT;
}

uint64_t geohash_encode(struct geo_point point)
{
    return cell_number(cell_around(point, LATITUDE_LIMIT, FULL_DEPTH));
}

static double middle_within(double low, double high, double limit)
{
    double middle = (low + high) / 2;
    return MAX(-limit, MIN(middle, limit));
}

struct geo_point geohash_decode(double score)
{
    /* ZADD can store any score, and converting one that is out of range would be undefined. */
    uint64_t number = 0;
    if (score >= 0 && score < 0x1p64)
        number = (uint64_t)score;
    else if (score < 0)
        number = (uint64_t)(int64_t)MAX(score, -0x1p63);

    struct bounds bounds =
        cell_bounds((struct cell){gather_even_bits(number >> 1), gather_even_bits(number), FULL_DEPTH});
    return (struct geo_point){middle_within(bounds.west, bounds.east, LONGITUDE_LIMIT),
                              middle_within(bounds.south, bounds.north, LATITUDE_LIMIT)};
}

void geohash_text(struct geo_point point, char out[GEOHASH_TEXT_LEN])
{
    uint64_t number = cell_number(cell_around(point, 90, FULL_DEPTH));
    for (int i = 0; i < GEOHASH_TEXT_LEN - 1; i++)
        out[i] = "0123456789bcdefghjkmnpqrstuvwxyz"[number >> (2 * FULL_DEPTH - 5 * (i + 1)) & 31];
    /* 52 bits do not fill an eleventh digit. */
    out[GEOHASH_TEXT_LEN - 1] = '0';
}

static double radians(double degrees)
{
    return degrees * RADIANS_PER_DEGREE;
}

static double meridian_distance(struct geo_point a, struct geo_point b)
{
    return EARTH_RADIUS * fabs(radians(b.latitude) - radians(a.latitude));
}

/* The haversine formula. */
double geo_distance(struct geo_point a, struct geo_point b)
{
    double across = sin((radians(b.longitude) - radians(a.longitude)) / 2);
    if (across == 0)
        return meridian_distance(a, b);
    double along = sin((radians(b.latitude) - radians(a.latitude)) / 2);
    double haversine = along * along + cos(radians(a.latitude)) * cos(radians(b.latitude)) * across * across;
    return 2 * EARTH_RADIUS * asin(sqrt(MIN(haversine, 1)));
}

bool geo_shape_holds(const struct geo_shape *shape, struct geo_point point, double *distance)
{
    if (shape->is_box) {
        struct geo_point abreast = {shape->centre.longitude, point.latitude};
        if (meridian_distance(point, shape->centre) > shape->height / 2 ||
            geo_distance(point, abreast) > shape->width / 2)
            return false;
    }
    *distance = geo_distance(shape->centre, point);
    return shape->is_box || *distance <= shape->radius;
}

static struct bounds shape_bounds(const struct geo_shape *shape)
{
    struct geo_point centre = shape->centre;
    double half_height = (shape->is_box ? shape->height / 2 : shape->radius) / EARTH_RADIUS;
    double half_width = (shape->is_box ? shape->width / 2 : shape->radius) / EARTH_RADIUS;
    double north = centre.latitude + half_height / RADIANS_PER_DEGREE;
    double south = centre.latitude - half_height / RADIANS_PER_DEGREE;
    /* The shape spans the most longitude on its edge nearer to the pole. */
    double sideways = half_width / cos(radians(centre.latitude < 0 ? south : north)) / RADIANS_PER_DEGREE;
    return (struct bounds){centre.longitude - sideways, centre.longitude + sideways, south, north};
}

/* A depth at which a cell is about as large as the shape. */
static int depth_for(const struct geo_shape *shape)
{
    double reach = shape->is_box ? hypot(shape->width / 2, shape->height / 2) : shape->radius;
    if (reach == 0)
        return FULL_DEPTH;
    int doublings = 0;
    while (ldexp(reach, doublings) < HALF_EQUATOR && doublings < 2 * FULL_DEPTH)
        doublings++;
    /* Cells narrow towards the poles. */
    double latitude = fabs(shape->centre.latitude);
    int depth = doublings - 1 - (latitude > 66) - (latitude > 80);
    return MAX(1, MIN(depth, FULL_DEPTH));
}

static bool neighbours_reach(struct cell cell, struct bounds needed)
{
    struct bounds north_east = cell_bounds(cell_beside(cell, 1, 1));
    struct bounds south_west = cell_bounds(cell_beside(cell, -1, -1));
    return north_east.north >= needed.north && north_east.east >= needed.east &&
           south_west.south <= needed.south && south_west.west <= needed.west;
}

static bool is_side_needed(struct cell cell, struct bounds needed, int eastward, int northward)
{
    struct bounds own = cell_bounds(cell);
    bool spare = (northward > 0 && own.north > needed.north) || (northward < 0 && own.south < needed.south) ||
                 (eastward > 0 && own.east > needed.east) || (eastward < 0 && own.west < needed.west);
    return !spare || cell.depth == 1;
}

size_t geohash_cover(const struct geo_shape *shape, struct geohash_range ranges[GEOHASH_MOST_RANGES])
{
    static const struct {
        int eastward, northward;
    } sides[GEOHASH_MOST_RANGES] = {{0, 0}, {0, 1},  {0, -1}, {1, 0},  {-1, 0},
                                    {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};

    struct bounds needed = shape_bounds(shape);
    struct cell middle = cell_around(shape->centre, LATITUDE_LIMIT, depth_for(shape));
    if (middle.depth > 1 && !neighbours_reach(middle, needed))
        middle = cell_around(shape->centre, LATITUDE_LIMIT, middle.depth - 1);

    int finer_bits = 2 * (FULL_DEPTH - middle.depth);
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        if (!is_side_needed(middle, needed, sides[i].eastward, sides[i].northward))
            continue;
        uint64_t number = cell_number(cell_beside(middle, sides[i].eastward, sides[i].northward));
        struct geohash_range range = {number << finer_bits, (number + 1) << finer_bits};
        bool is_new = true;
        for (size_t j = 0; j < count; j++)
            is_new = is_new && ranges[j].start != range.start;
        if (is_new)
            ranges[count++] = range;
    }
    return count;
}

/* Places on the Earth as 52-bit numbers, which sorted sets keep as scores.
 *
 * The number interleaves 26 bits of longitude and of latitude, so each cell of a coarser grid is one range
 * of numbers. The numbers and the distances, on a sphere, are the same as Redis's. */
#pragma once

#include "base/core.h"

enum { GEOHASH_TEXT_LEN = 11, GEOHASH_MOST_RANGES = 9 };

/* In degrees. */
struct geo_point {
    double longitude;
    double latitude;
};

/* Longitudes reach 180 degrees either way, and latitudes 85.05112878, the edge of the Mercator square. */
bool geo_point_is_valid(struct geo_point point);
/* In metres, along a great circle. */
double geo_distance(struct geo_point a, struct geo_point b);

/* The point is valid. */
uint64_t geohash_encode(struct geo_point point);
/* The middle of the cell that a score names. Any score gives some valid point. */
struct geo_point geohash_decode(double score);
/* The usual base-32 geohash, without a NUL. */
void geohash_text(struct geo_point point, char out[GEOHASH_TEXT_LEN]);

/* A circle or a box around a valid centre. Lengths are in metres. */
struct geo_shape {
    struct geo_point centre;
    bool is_box;
    double radius;
    double width;
    double height;
};

/* If the shape holds the point, also gives its distance from the centre. */
bool geo_shape_holds(const struct geo_shape *shape, struct geo_point point, double *distance);

struct geohash_range {
    uint64_t start;
    uint64_t end; /* not included */
};

/* Finds the disjoint ranges to search for the shape's points, and returns how many there are. Their order
 * is the one in which Redis lists unsorted results. */
size_t geohash_cover(const struct geo_shape *shape, struct geohash_range ranges[GEOHASH_MOST_RANGES]);

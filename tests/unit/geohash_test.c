#include "ds/geohash.h"
#include "support/unit.h"

#include <math.h>

static const struct geo_point lisbon = {-9.139337, 38.722252};
static const struct geo_point oslo = {10.752245, 59.913869};

TEST(scores_texts_and_distances_are_those_of_redis)
{
    CHECK_INT(1966377783324484, geohash_encode(lisbon));
    char text[GEOHASH_TEXT_LEN];
    geohash_text(geohash_decode((double)geohash_encode(oslo)), text);
    CHECK_SLICE(SLICE("u4xsudvx960"), ((struct slice){text, sizeof text}));
    CHECK(fabs(geo_distance(lisbon, oslo) - 2739130.7975) < 1);
}

TEST(any_score_decodes_to_a_valid_point)
{
    const double scores[] = {-INFINITY, -1e30, -1, 0, 0.5, 0x1p53, 0x1p63, 1e30, INFINITY};
    for (size_t i = 0; i < COUNT_OF(scores); i++)
        CHECK(geo_point_is_valid(geohash_decode(scores[i])));
}

static double random_within(struct rng *rng, double limit)
{
    return (2 * rng_fraction(rng) - 1) * limit;
}

TEST(a_point_comes_back_within_half_a_metre)
{
    struct rng rng = unit_rng();
    for (int i = 0; i < 10000; i++) {
        struct geo_point point = {random_within(&rng, 180), random_within(&rng, 85)};
        CHECK(geo_distance(point, geohash_decode((double)geohash_encode(point))) < 0.5);
    }
}

TEST(each_point_of_a_shape_lies_in_exactly_one_range)
{
    struct rng rng = unit_rng();
    int inside = 0;
    for (int i = 0; i < 20000; i++) {
        double size = exp2(20 * rng_fraction(&rng));
        struct geo_shape shape = {.centre = {random_within(&rng, 180), random_within(&rng, 60)},
                                  .is_box = i % 2,
                                  .radius = size,
                                  .width = size,
                                  .height = 2 * size * rng_fraction(&rng)};
        struct geo_point near = {remainder(shape.centre.longitude + random_within(&rng, size / 7e4), 360),
                                 shape.centre.latitude + random_within(&rng, size / 1e5)};
        uint64_t number = geohash_encode(near);
        double distance;
        if (!geo_shape_holds(&shape, geohash_decode((double)number), &distance))
            continue;

        struct geohash_range ranges[GEOHASH_MOST_RANGES];
        size_t count = geohash_cover(&shape, ranges);
        int holding = 0;
        for (size_t j = 0; j < count; j++)
            holding += number >= ranges[j].start && number < ranges[j].end;
        CHECK_INT(1, holding);
        inside++;
    }
    CHECK(inside > 2000);
}

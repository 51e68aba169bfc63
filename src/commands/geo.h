/* What the geo commands share. Those that read arguments write the error on failure. */
#pragma once

#include "commands/zsets.h"
#include "ds/geohash.h"

/* A longitude and a latitude. */
bool arg_geo_point(struct call *call, size_t index, struct geo_point *point);
bool arg_geo_unit(struct call *call, size_t index, double *metres);

/* Where a member of a sorted set lies. `record` may be NULL. */
bool geo_locate(const struct record *record, struct slice member, struct geo_point *point);

void reply_geo_point(struct call *call, struct geo_point point);
void reply_geo_distance(struct call *call, double distance);

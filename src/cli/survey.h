/* The state of a group: one sentinel's view of it, checked against what each member says of itself. */
#pragma once

#include "cli/options.h"

enum { MOST_MEMBERS = 128, NOTE_SIZE = 160, UNKNOWN = -1 };

/* In the order of the exit status. */
enum health { HEALTH_GOOD, HEALTH_DEGRADED, HEALTH_NO_PRIMARY, HEALTH_UNKNOWN };

enum role { ROLE_PRIMARY, ROLE_REPLICA, ROLE_SENTINEL };

struct member {
    enum role role;
    struct place place;
    const char *trouble; /* a word or two; NULL if there is none */
    char note[NOTE_SIZE];
    int64_t offset, lag; /* in bytes of the replication stream, or UNKNOWN */
    int64_t epoch;       /* of a sentinel's configuration, or UNKNOWN */
    bool is_promotable;
};

struct survey {
    enum health health;
    /* Why a failover could not succeed now; empty if it could. With HEALTH_UNKNOWN, why nothing is known. */
    struct error obstacle;
    char name[NOTE_SIZE];
    char failover_step[NOTE_SIZE]; /* empty unless one is under way */
    int64_t epoch, quorum;
    size_t sentinels, sentinels_up;
    struct member
        members[MOST_MEMBERS]; /* the primary, the replicas and the sentinels, in order of address */
    size_t count;
};

/* Overwrites a zeroed or earlier survey. The sentinels of an earlier one stand in if the given ones fail. */
void survey_take(struct survey *survey, const struct options *options);

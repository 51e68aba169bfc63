/* The simulator's command line. */
#include "sim/engine.h"

#include "base/number.h"

#include <inttypes.h>
#include <stdio.h>

#define USAGE \
    "usage: simulator [--world NAME] [--seeds COUNT] [--first SEED] [--lying-disks]\n" \
    "       simulator --world NAME --trace SEED\n" \
    "       simulator --list\n"

enum { MAX_WORLDS = 8, MAX_COUNTERS = 64, FAILURES_SHOWN = 10, HISTOGRAM_MS = 1024 };

static const struct world *worlds[MAX_WORLDS];
static size_t world_count;

static struct {
    const char *what;
    uint64_t count;
} counters[MAX_COUNTERS];

void sim_register_world(const struct world *world)
{
    ASSERT(world_count < MAX_WORLDS);
    worlds[world_count++] = world;
}

void sim_count(const char *what)
{
    size_t at = 0;
    while (counters[at].what && strcmp(counters[at].what, what) != 0)
        at++;
    ASSERT(at + 1 < MAX_COUNTERS);
    counters[at].what = what;
    counters[at].count++;
}

struct summary {
    uint64_t failures, failovers;
    int64_t longest_settling, longest_failover;
    uint64_t failovers_by_ms[HISTOGRAM_MS];
};

static void add_result(struct summary *summary, const struct run_result *result)
{
    summary->longest_settling = MAX(summary->longest_settling, result->settling_ms);
    if (result->failover_ms < 0)
        return;
    summary->failovers++;
    summary->failovers_by_ms[MIN(result->failover_ms, HISTOGRAM_MS - 1)]++;
    summary->longest_failover = MAX(summary->longest_failover, result->failover_ms);
}

static void print_summary(const struct world *world, uint64_t seeds, const struct summary *summary)
{
    printf("%s: %" PRIu64 " seeds, %" PRIu64 " failed\n", world->name, seeds, summary->failures);
    printf("  longest time to agree after the faults: %" PRId64 " ms\n", summary->longest_settling);
    size_t median = 0;
    for (uint64_t below = 0; (below += summary->failovers_by_ms[median]) * 2 < summary->failovers;)
        median++;
    if (summary->failovers)
        printf("  failover after down-after, over %" PRIu64 " kills: median %zu ms, longest %" PRId64 " ms\n",
               summary->failovers, median, summary->longest_failover);
    for (size_t i = 0; counters[i].what; i++)
        printf("  %s: %" PRIu64 "\n", counters[i].what, counters[i].count);
}

static bool run_world(const struct world *world, uint64_t first, uint64_t seeds, struct run_options options)
{
    struct summary summary = {0};
    memset(counters, 0, sizeof counters);
    for (uint64_t seed = first; seed - first < seeds; seed++) {
        struct run_result result;
        sim_run(world, seed, options, &result);
        if (!result.failure[0])
            add_result(&summary, &result);
        else if (++summary.failures <= FAILURES_SHOWN)
            printf("FAIL --world %s --trace %" PRIu64 ": %s\n", world->name, seed, result.failure);
        (void)fflush(stdout);
    }
    print_summary(world, seeds, &summary);
    return summary.failures == 0;
}

struct arguments {
    const char *world;
    uint64_t first, seeds;
    bool lists;
    struct run_options options;
};

static bool parse_valued(const char *name, const char *value, struct arguments *arguments)
{
    if (strcmp(name, "--world") == 0) {
        arguments->world = value;
        return true;
    }
    if (strcmp(name, "--seeds") == 0)
        return number_parse_uint64(slice_of(value), &arguments->seeds);
    if (strcmp(name, "--trace") == 0) {
        arguments->options.is_tracing = true;
        arguments->seeds = 1;
    } else if (strcmp(name, "--first") != 0) {
        return false;
    }
    return number_parse_uint64(slice_of(value), &arguments->first);
}

static bool parse(int argc, char **argv, struct arguments *arguments)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--list") == 0)
            arguments->lists = true;
        else if (strcmp(argv[i], "--lying-disks") == 0)
            arguments->options.disks_lie = true;
        else if (i + 1 < argc && parse_valued(argv[i], argv[i + 1], arguments))
            i++;
        else
            return false;
    }
    return true;
}

int main(int argc, char **argv)
{
    struct arguments arguments = {.first = 1, .seeds = 2000};
    if (!parse(argc, argv, &arguments)) {
        (void)fputs(USAGE, stderr);
        return 2;
    }
    bool has_passed = true;
    bool has_run = false;
    for (size_t i = 0; i < world_count; i++) {
        if (arguments.world && strcmp(arguments.world, worlds[i]->name) != 0)
            continue;
        has_run = true;
        if (arguments.lists)
            puts(worlds[i]->name);
        else
            has_passed &= run_world(worlds[i], arguments.first, arguments.seeds, arguments.options);
    }
    if (!has_run) {
        (void)fprintf(stderr, "there is no world '%s'; --list names them\n", arguments.world);
        return 2;
    }
    return has_passed ? 0 : 1;
}

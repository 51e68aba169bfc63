#include "support/unit.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_TESTS = 4096, SHOWN_BYTES = 400 };

struct unit_test {
    struct slice stem;
    const char *name;
    void (*run)(void);
};

static struct unit_test tests[MAX_TESTS];
static size_t test_count;
static uint64_t seed = 1;

void unit_register(const char *file, const char *name, void (*run)(void))
{
    if (test_count == MAX_TESTS)
        abort();
    const char *slash = strrchr(file, '/');
    const char *stem = slash ? slash + 1 : file;
    tests[test_count++] = (struct unit_test){{stem, strcspn(stem, ".")}, name, run};
}

void unit_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("%s:%d: ", file, line);
    vprintf(format, arguments);
    printf(" (TEST_SEED=%" PRIu64 ")\n", seed);
    va_end(arguments);
    fflush(stdout);
    _exit(1);
}

void unit_check_int(const char *file, int line, const char *what, int64_t expected, int64_t actual)
{
    if (expected != actual)
        unit_fail(file, line, "%s is %" PRId64 ", expected %" PRId64, what, actual, expected);
}

void unit_check_slice(const char *file, int line, const char *what, struct slice expected,
                      struct slice actual)
{
    if (!slice_equal(expected, actual))
        unit_fail(file, line, "%s is \"%.*s\", expected \"%.*s\"", what,
                  SLICE_FORMAT_MAX(actual, SHOWN_BYTES), SLICE_FORMAT_MAX(expected, SHOWN_BYTES));
}

struct rng unit_rng(void)
{
    return rng_seeded(seed);
}

static bool passes_in_child(const struct unit_test *test)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        test->run();
        exit(0);
    }
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) != child)
        return false;
    if (WIFSIGNALED(status))
        printf("killed by signal %d (TEST_SEED=%" PRIu64 ")\n", WTERMSIG(status), seed);
    return status == 0;
}

int main(int argc, char **argv)
{
    const char *chosen_seed = getenv("TEST_SEED");
    if (chosen_seed)
        seed = strtoull(chosen_seed, NULL, 10);
    bool listing = argc > 1 && strcmp(argv[1], "--list") == 0;
    int first = listing ? 2 : 1;
    const char *stem = argc > first ? argv[first] : NULL;
    const char *name = argc > first + 1 ? argv[first + 1] : NULL;

    size_t matched = 0, failed = 0;
    for (const struct unit_test *test = tests; test < tests + test_count; test++) {
        if ((stem && !slice_equal(test->stem, slice_of(stem))) || (name && strcmp(test->name, name) != 0))
            continue;
        matched++;
        if (!listing) {
            bool passed = passes_in_child(test);
            failed += !passed;
            printf("%s ", passed ? "ok" : "FAIL");
        }
        printf("%.*s %s\n", SLICE_FORMAT(test->stem), test->name);
    }
    if (!matched)
        fprintf(stderr, "no test matches\n");
    return matched && !failed ? 0 : 1;
}

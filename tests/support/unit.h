/* The C unit test kit.
 *
 *     unit-tests [--list] [FILE_STEM [TEST_NAME]]
 *
 * Each test runs in its own process and prints "ok STEM NAME" or "FAIL STEM NAME". */
#pragma once

#include "base/random.h"
#include "base/slice.h"

void unit_register(const char *file, const char *name, void (*run)(void));
_Noreturn void unit_fail(const char *file, int line, const char *format, ...) PRINTF_LIKE(3, 4);
void unit_check_int(const char *file, int line, const char *what, int64_t expected, int64_t actual);
void unit_check_slice(const char *file, int line, const char *what, struct slice expected,
                      struct slice actual);

/* A generator for property tests, seeded from TEST_SEED or a fixed default. A failure prints the seed. */
struct rng unit_rng(void);

#define TEST(name) \
    static void test_##name(void); \
    __attribute__((constructor)) static void register_##name(void) \
    { \
        unit_register(__FILE__, #name, test_##name); \
    } \
    static void test_##name(void)

#define CHECK(condition) ((condition) ? (void)0 : unit_fail(__FILE__, __LINE__, "%s", #condition))
#define CHECK_INT(expected, actual) \
    unit_check_int(__FILE__, __LINE__, #actual, (int64_t)(expected), (int64_t)(actual))
#define CHECK_SLICE(expected, actual) unit_check_slice(__FILE__, __LINE__, #actual, expected, actual)
#define CHECK_TEXT(expected, actual) CHECK_SLICE(slice_of(expected), slice_of(actual))

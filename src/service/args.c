#include "service/args.h"

#include "base/clock.h"
#include "base/real.h"

#include <inttypes.h>
#include <math.h>

static bool refuse(struct call *call, const char *problem, const char *usual)
{
    reply_error(call, "ERR %s", problem ? problem : usual);
    return false;
}

bool arg_int64(struct call *call, size_t index, int64_t *value)
{
    return arg_int64_in(call, index, INT64_MIN, INT64_MAX, NULL, value);
}

bool arg_int64_in(struct call *call, size_t index, int64_t min, int64_t max, const char *problem,
                  int64_t *value)
{
    if (!number_parse_int64(call->argv[index], value))
        return refuse(call, problem, "value is not an integer or out of range");
    if (*value >= min && *value <= max)
        return true;
    if (problem)
        return refuse(call, problem, NULL);
    return reply_error(call, "ERR value is out of range, value must between %" PRId64 " and %" PRId64, min,
                       max);
}

bool arg_count(struct call *call, size_t index, const char *problem, int64_t *value)
{
    return arg_int64_in(call, index, 0, INT64_MAX,
                        problem ? problem : "value is out of range, must be positive", value);
}

bool arg_double(struct call *call, size_t index, const char *problem, double *value)
{
    return real_parse(call->argv[index], value) || refuse(call, problem, "value is not a valid float");
}

bool arg_timeout(struct call *call, size_t index, enum time_unit unit, int64_t *timeout_ms)
{
    if (unit == UNIT_SECONDS) {
        long double seconds;
        if (!real_parse_long(call->argv[index], &seconds))
            return refuse(call, NULL, "timeout is not a float or out of range");
        long double milliseconds = ceill(seconds * 1000);
        *timeout_ms = milliseconds < 0 ? -1 : milliseconds >= 0x1p63L ? INT64_MAX : (int64_t)milliseconds;
    } else if (!number_parse_int64(call->argv[index], timeout_ms)) {
        return refuse(call, NULL, "timeout is not an integer or out of range");
    }
    if (*timeout_ms < 0)
        return refuse(call, NULL, "timeout is negative");
    return *timeout_ms <= INT64_MAX - clock_unix_ms() || refuse(call, NULL, "timeout is out of range");
}

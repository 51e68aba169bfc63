#include "cli/status.h"

#include "base/cut.h"
#include "base/mem.h"
#include "cli/console.h"
#include "cli/terminal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { WATCH_INTERVAL_MS = 250, CHANGES_SHOWN = 10 };
enum colour { GREEN = 32, YELLOW = 33, RED = 31 };

static const char *const role_names[] = {"primary", "replica", "sentinel"};
static const char *const health_names[] = {"healthy", "degraded", "no working primary", "unknown"};

static void paint(struct buffer *out, enum colour colour, int width, const char *text)
{
    if (terminal_is_capable(STDOUT_FILENO) && !getenv("NO_COLOR"))
        buffer_printf(out, "\033[%dm%-*s\033[0m", colour, width, text);
    else
        buffer_printf(out, "%-*s", width, text);
}

static void end_line(struct buffer *out)
{
    while (out->len && out->data[out->len - 1] == ' ')
        out->len--;
    buffer_append_byte(out, '\n');
}

static void draw_figure(struct buffer *out, int width, int64_t figure)
{
    if (figure < 0)
        buffer_printf(out, "%*s", width, "-");
    else
        buffer_printf(out, "%*" PRId64, width, figure);
}

static void draw_members(struct buffer *out, const struct survey *survey)
{
    int width = (int)strlen("ADDRESS");
    for (size_t i = 0; i < survey->count; i++)
        width = MAX(width, (int)strlen(PLACE_TEXT(&survey->members[i].place)));
    buffer_printf(out, "  %-9s %-*s  %-11s %13s %9s %6s\n", "ROLE", width, "ADDRESS", "STATE", "OFFSET",
                  "LAG", "EPOCH");
    for (const struct member *member = survey->members; member < survey->members + survey->count; member++) {
        buffer_printf(out, "  %-9s %-*s  ", role_names[member->role], width, PLACE_TEXT(&member->place));
        paint(out, member->trouble ? RED : GREEN, 11, member->trouble ? member->trouble : "up");
        draw_figure(out, 14, member->offset);
        draw_figure(out, 10, member->lag);
        draw_figure(out, 7, member->epoch);
        buffer_append(out, SLICE("  "));
        console_append_printable(out, slice_of(member->note));
        end_line(out);
    }
}

static void draw_failover(struct buffer *out, const struct survey *survey)
{
    buffer_append(out, SLICE("Failover: "));
    if (survey->failover_step[0]) {
        buffer_append(out, SLICE("under way, at "));
        console_append_printable(out, slice_of(survey->failover_step));
    } else if (survey->obstacle.text[0]) {
        buffer_append(out, SLICE("could not succeed now: "));
        console_append_printable(out, slice_of(survey->obstacle.text));
    } else {
        buffer_append(out, SLICE("could succeed now"));
    }
    end_line(out);
}

static void draw(struct buffer *out, const struct survey *survey)
{
    if (survey->health == HEALTH_UNKNOWN) {
        buffer_append(out, SLICE("Unknown: "));
        console_append_printable(out, slice_of(survey->obstacle.text));
        end_line(out);
        return;
    }
    buffer_append(out, SLICE("Group "));
    console_append_printable(out, slice_of(survey->name));
    buffer_append(out, SLICE(": "));
    enum colour colour = survey->health == HEALTH_GOOD       ? GREEN
                         : survey->health == HEALTH_DEGRADED ? YELLOW
                                                             : RED;
    paint(out, colour, 0, health_names[survey->health]);
    buffer_printf(out, ", epoch %" PRId64 "\n\n", survey->epoch);
    draw_members(out, survey);
    buffer_printf(out, "\nQuorum:   %zu of %zu sentinels are up; %" PRId64 " must agree and %zu must vote\n",
                  survey->sentinels_up, survey->sentinels, survey->quorum,
                  MAX(survey->sentinels / 2 + 1, (size_t)survey->quorum));
    draw_failover(out, survey);
}

/* A line for each fact whose change is news. Offsets and durations are not. */
static void list_facts(struct buffer *out, const struct survey *survey)
{
    if (survey->health == HEALTH_UNKNOWN) {
        buffer_append(out, SLICE("No sentinel answers\n"));
        return;
    }
    for (const struct member *member = survey->members; member < survey->members + survey->count; member++)
        buffer_printf(out, "%s %s: %s\n", role_names[member->role], PLACE_TEXT(&member->place),
                      member->trouble ? member->trouble : "up");
    draw_failover(out, survey);
    buffer_printf(out, "Group: %s, epoch %" PRId64 "\n", health_names[survey->health], survey->epoch);
}

static bool has_line(struct slice text, struct slice wanted)
{
    for (struct slice line; slice_cut(&text, '\n', &line);)
        if (slice_equal(line, wanted))
            return true;
    return false;
}

static void log_changes(struct buffer *log, struct slice before, struct slice after)
{
    char stamp[16];
    struct tm local;
    strftime(stamp, sizeof stamp, "%H:%M:%S", localtime_r(&(time_t){time(NULL)}, &local));
    for (struct slice fact; slice_cut(&after, '\n', &fact);)
        if (!has_line(before, fact))
            buffer_printf(log, "%s %.*s\n", stamp, SLICE_FORMAT(fact));
}

static void keep_last_lines(struct buffer *text, size_t count)
{
    for (size_t at = text->len; at-- > 0;) {
        if (text->data[at] == '\n' && count-- == 0) {
            buffer_drop_front(text, at + 1);
            return;
        }
    }
}

/* Each line is overwritten in place, which does not flicker as clearing the screen would. */
static void redraw(const struct survey *survey, struct slice log)
{
    struct buffer page = {0}, out = {0};
    draw(&page, survey);
    buffer_printf(&page, "\n%.*s", SLICE_FORMAT(log));
    buffer_append(&out, SLICE("\033[H"));
    for (struct slice line, rest = buffer_slice(&page); slice_cut(&rest, '\n', &line);)
        buffer_printf(&out, "%.*s\033[K\n", SLICE_FORMAT(line));
    buffer_append(&out, SLICE("\033[J"));
    buffer_release(&page);
    console_drain(&out);
}

static _Noreturn void watch(struct survey *survey, const struct options *options)
{
    bool is_live = terminal_is_capable(STDOUT_FILENO);
    struct buffer facts = {0}, log = {0};
    list_facts(&facts, survey);
    if (is_live) {
        console_write(TERMINAL_CLEAR);
    } else {
        draw(&log, survey);
        end_line(&log);
    }
    for (;;) {
        if (is_live) {
            keep_last_lines(&log, CHANGES_SHOWN);
            redraw(survey, buffer_slice(&log));
        } else {
            console_drain(&log);
        }
        console_pause(options->interval_ms ? options->interval_ms : WATCH_INTERVAL_MS);
        survey_take(survey, options);
        struct buffer fresh = {0};
        list_facts(&fresh, survey);
        log_changes(&log, buffer_slice(&facts), buffer_slice(&fresh));
        buffer_release(&facts);
        facts = fresh;
    }
}

enum health status_run(const struct options *options)
{
    struct survey *survey = mem_zalloc(sizeof *survey);
    survey_take(survey, options);
    if (options->watch)
        watch(survey, options);
    struct buffer out = {0};
    draw(&out, survey);
    console_drain(&out);
    enum health health = survey->health;
    mem_free(survey);
    return health;
}

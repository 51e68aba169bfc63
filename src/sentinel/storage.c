#include "sentinel/storage.h"

#include "base/clock.h"
#include "base/file.h"
#include "base/mem.h"
#include "config/config.h"
#include "event/jobs.h"
#include "sentinel/directives.h"
#include "sentinel/machine.h"
#include "sentinel/saved_state.h"
#include "sentinel/startup.h"
#include "service/reply.h"
#include "service/service.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { RETRY_MS = 500 };

struct save {
    struct buffer text;
    uint64_t version;
    bool succeeded;
    struct error error;
};

/* A client that waits for a save. */
struct waiter {
    struct list_link link;
    struct client *client;
    uint64_t version;
};

static void start_save(void *context);

static struct sentinel *sentinel;
/* Both NULL when the config file holds the state. */
static char *state_path;
static struct sentinel *configured;

static struct timer save_timer = {.fire = start_save};
static bool is_saving, is_failing;
static struct linked_list waiters;

/* Two sentinels with one state would share an id and overwrite each other's votes. */
static bool lock_state(struct error *error)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s.lock", state_path);
    int fd = open(buffer_text(&path), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    bool is_ours = fd >= 0 || error_system(error, "cannot create %s", buffer_text(&path));
    if (is_ours && fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET}) != 0 &&
        (errno == EACCES || errno == EAGAIN))
        is_ours = error_set(error,
                            "another sentinel is using the state file %s; give each its own "
                            "'sentinel state-config-file' or 'dir'",
                            state_path);
    buffer_release(&path);
    return is_ours;
}

static bool is_config_file(const char *path)
{
    struct stat state;
    struct stat config;
    return config_path() && stat(path, &state) == 0 && stat(config_path(), &config) == 0 &&
           state.st_dev == config.st_dev && state.st_ino == config.st_ino;
}

bool storage_load(struct sentinel *machine, struct error *error)
{
    sentinel = machine;
    if (!startup_configure(sentinel, error))
        return false;
    if (!startup_state_path())
        return config_path() ||
               error_set(
                   error,
                   "a sentinel must save its state: give it a config file, or 'sentinel state-config-file'");
    state_path = file_absolute_path(startup_state_path());
    if (is_config_file(state_path))
        return error_set(error, "state-config-file %s is the config file itself", state_path);
    configured = sentinel_new(NULL, NULL, 0);
    return startup_configure(configured, error) && lock_state(error) &&
           saved_state_read(state_path, sentinel, configured, error);
}

void storage_rewrite_directives(struct buffer *out)
{
    struct buffer lines = {0};
    directives_write(sentinel, &lines);
    startup_arrange(buffer_slice(&lines), out);
    buffer_release(&lines);
}

static void prepare(struct save *save)
{
    *save = (struct save){.version = sentinel->state_version, .succeeded = true};
    if (state_path) {
        saved_state_write(sentinel, configured, &save->text);
        return;
    }
    save->succeeded = config_render(&save->text, &save->error);
}

static void write_out(void *context)
{
    struct save *save = context;
    save->succeeded =
        save->succeeded && file_replace(state_path ? state_path : config_path(), buffer_slice(&save->text),
                                        S_IRUSR | S_IWUSR, &save->error);
}

static void answer_waiters(const struct save *save)
{
    LIST_FOR_EACH (link, &waiters) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        if (waiter->version > save->version)
            continue;
        struct call call = client_call(waiter->client);
        if (save->succeeded)
            reply_ok(&call);
        else
            reply_error(&call, "ERR Failed to save config. Check server logs.");
        reply_finish(&call);
        client_unblock(call.client);
    }
}

static void conclude(struct save *save)
{
    if (!save->succeeded && !is_failing)
        log_warning("Cannot save the state, and gives no votes until it can: %s", save->error.text);
    else if (save->succeeded)
        log_at(is_failing ? LEVEL_WARNING : LEVEL_VERBOSE, "Sentinel new configuration saved on disk");
    is_failing = !save->succeeded;
    buffer_release(&save->text);
    sentinel_on_saved(sentinel, clock_monotonic_ms(), save->version, save->succeeded);
    answer_waiters(save);
}

static void on_written(void *context)
{
    struct save *save = context;
    conclude(save);
    is_saving = false;
    bool is_outdated = save->version != sentinel->state_version;
    if (is_outdated || is_failing)
        timer_start(service_loop(), &save_timer, is_outdated ? 0 : RETRY_MS);
}

static void start_save(void *context)
{
    (void)context;
    static struct save save;
    is_saving = true;
    prepare(&save);
    jobs_submit(LANE_DISK, write_out, on_written, &save);
}

void storage_save_soon(void)
{
    if (!is_saving)
        timer_start(service_loop(), &save_timer, 0);
}

bool storage_save_now(struct error *error)
{
    jobs_drain(LANE_DISK);
    if (sentinel->saved_version == sentinel->state_version)
        return true;
    timer_stop(service_loop(), &save_timer);
    struct save save;
    prepare(&save);
    write_out(&save);
    if (save.succeeded) {
        conclude(&save);
        return true;
    }
    buffer_release(&save.text);
    return error_set(error, "%s%s", save.error.text,
                     state_path ? ""
                                : "; with 'sentinel state-config-file' the config file may be read-only");
}

bool storage_is_failing(void)
{
    return is_failing;
}

static void release_waiter(struct client *client)
{
    struct waiter *waiter = client->block_state;
    list_unlink(&waiters, &waiter->link);
    mem_free(waiter);
}

void storage_reply_when_saved(struct client *client)
{
    static const struct blocker blocker = {.release = release_waiter, .is_brief = true};
    struct waiter *waiter = mem_alloc(sizeof *waiter);
    *waiter = (struct waiter){.client = client, .version = sentinel->state_version};
    list_link_tail(&waiters, &waiter->link);
    client_block(client, &blocker, waiter, 0);
}

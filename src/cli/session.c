#include "cli/session.h"

#include "base/clock.h"
#include "base/cut.h"
#include "base/mem.h"
#include "cli/console.h"
#include "cli/discovery.h"

enum { FAILOVER_PATIENCE_MS = 10000, RETRY_MS = 100 };

struct session session_new(const struct options *options)
{
    return (struct session){
        .options = options,
        .place = options->server,
        .through_sentinels = options->sentinel_count > 0,
        .login = options->login,
        .db = options->db,
        .protocol = options->protocol,
    };
}

void session_release(struct session *session)
{
    remote_close(&session->remote);
    mem_free(session->typed_login);
}

/* As in redis-cli, a refused login is only reported: the server may need none. */
static bool log_in(struct session *session, struct error *error)
{
    if (!remote_log_in(&session->remote, &session->login, error) && session->remote.is_open)
        console_complain("%s", error->text);
    return session->remote.is_open;
}

/* A sentinel can be behind the times. A user who may not ask for the role has to trust it. */
static bool check_role(struct session *session, struct error *error)
{
    struct answer *role = remote_call(&session->remote, ARGV(SLICE("ROLE")), error);
    bool is_primary =
        role && (answer_is_error(role) || (role->count && slice_is(role->at[0].text, "master")));
    if (role && !is_primary)
        error_set(error, "it is not a primary");
    mem_free(role);
    return is_primary || error_prefix(error, "%s", PLACE_TEXT(&session->place));
}

static bool open_primary(struct session *session, struct error *error)
{
    const struct options *options = session->options;
    int64_t patience_ms = options->timeout_ms ? options->timeout_ms : FAILOVER_PATIENCE_MS;
    int64_t deadline = clock_read_monotonic_us() + patience_ms * 1000;
    for (size_t turn = 0; discovery_find_primary(options, turn, &session->place, error); turn++) {
        if (remote_open(&session->remote, &session->place, discovery_timeout_ms(options), error) &&
            log_in(session, error) && check_role(session, error))
            return true;
        if (clock_read_monotonic_us() >= deadline || remote_interrupted)
            return error_prefix(error, "The sentinels name no working primary");
        console_pause(RETRY_MS);
    }
    return false;
}

static bool open_and_prepare(struct session *session, struct error *error)
{
    struct remote *remote = &session->remote;
    bool is_open = session->through_sentinels
                       ? open_primary(session, error)
                       : remote_open(remote, &session->place, session->options->timeout_ms, error) &&
                             log_in(session, error);
    if (!is_open)
        return false;
    if (session->db && !remote_order(remote, ARGV(SLICE("SELECT"), NUMBER_SLICE(session->db)), error))
        return error_prefix(error, "SELECT %lld failed", (long long)session->db);
    if (session->protocol == RESP3 && !remote_order(remote, ARGV(SLICE("HELLO"), SLICE("3")), error))
        return error_prefix(error, "HELLO 3 failed");
    remote->timeout_ms = 0;
    return true;
}

bool session_connect(struct session *session, struct error *error)
{
    if (remote_is_alive(&session->remote))
        return true;
    if (session->in_transaction || session->watching_keys) {
        session->in_transaction = session->watching_keys = false;
        return error_set(error,
                         "The connection was lost, and the transaction with it. The command was not sent.");
    }
    if (open_and_prepare(session, error))
        return true;
    remote_close(&session->remote);
    return false;
}

/* `words` is a password, or a user and a password. */
static void remember_login(struct session *session, size_t count, const struct slice *words)
{
    mem_free(session->typed_login);
    const struct words *login = session->typed_login = words_copy(count, words);
    session->login =
        (struct credentials){count == 2 ? login->at[0] : (struct slice){0}, login->at[count - 1]};
}

static void observe_success(struct session *session, const struct words *command)
{
    struct slice name = command->at[0];
    if (slice_is(name, "select") && command->count == 2) {
        number_parse_int64(command->at[1], &session->db);
    } else if (slice_is(name, "auth") && command->count >= 2) {
        remember_login(session, command->count - 1, command->at + 1);
    } else if (slice_is(name, "hello") && command->count >= 2) {
        session->protocol = slice_is(command->at[1], "3") ? RESP3 : RESP2;
        for (size_t i = 2; i + 2 < command->count; i += 2)
            if (slice_is(command->at[i], "auth"))
                remember_login(session, 2, command->at + ++i);
    } else if (slice_is(name, "multi")) {
        session->in_transaction = true;
    } else if (slice_is(name, "watch") || slice_is(name, "unwatch")) {
        session->watching_keys = slice_is(name, "watch");
    }
}

/* A SELECT inside a transaction counts only if it ran, so the server has to say where we are. */
static void ask_for_db(struct session *session)
{
    struct error ignored;
    struct answer *info = remote_ask(&session->remote, ARGV(SLICE("CLIENT"), SLICE("INFO")), &ignored);
    struct slice rest = info ? info->text : SLICE("");
    for (struct slice field; slice_cut(&rest, ' ', &field);)
        if (slice_starts_with(field, SLICE("db=")))
            number_parse_int64(slice_skip(field, 3), &session->db);
    mem_free(info);
}

void session_observe(struct session *session, const struct words *command, const struct answer *answer)
{
    struct slice name = command->at[0];
    bool succeeded = !answer_is_error(answer);
    if (succeeded && slice_is(name, "reset")) {
        session->db = session->protocol = 0;
        session->login = (struct credentials){0};
        session->in_transaction = session->watching_keys = false;
    } else if (!session->in_transaction) {
        if (succeeded)
            observe_success(session, command);
        /* The primary has changed, so the next command asks the sentinels again. */
        if (session->through_sentinels && answer_is_error_of(answer, "READONLY"))
            remote_close(&session->remote);
    } else if (slice_is(name, "select")) {
        session->select_queued = true;
    } else if (slice_is(name, "exec") || (succeeded && slice_is(name, "discard"))) {
        if (session->select_queued)
            ask_for_db(session);
        session->in_transaction = session->watching_keys = session->select_queued = false;
    }
}

#include "cli/execute.h"

#include "base/mem.h"
#include "cli/console.h"

static bool is_command(const struct words *command, const char *name, const char *subcommand)
{
    return slice_is(command->at[0], name) &&
           (!subcommand || (command->count > 1 && slice_is(command->at[1], subcommand)));
}

/* These answer with a page of text, which is printed as it is in every style. */
static bool gives_report(const struct words *command)
{
    static const char *const reports[][2] = {
        {"info"},
        {"lolwut"},
        {"client", "list"},
        {"client", "info"},
        {"memory", "doctor"},
        {"memory", "malloc-stats"},
        {"latency", "doctor"},
        {"latency", "graph"},
        {"debug", "htstats"},
        {"cluster", "info"},
        {"cluster", "nodes"},
    };
    for (size_t i = 0; i < COUNT_OF(reports); i++)
        if (is_command(command, reports[i][0], reports[i][1]))
            return true;
    return false;
}

static bool subscribes(const struct words *command)
{
    return is_command(command, "subscribe", NULL) || is_command(command, "psubscribe", NULL) ||
           is_command(command, "ssubscribe", NULL);
}

static bool unsubscribes(const struct words *command)
{
    return is_command(command, "unsubscribe", NULL) || is_command(command, "punsubscribe", NULL) ||
           is_command(command, "sunsubscribe", NULL);
}

static void print(const struct session *session, const struct answer *answer)
{
    struct buffer out = {0};
    format_answer(&out, &session->options->format, answer);
    console_drain(&out);
}

static void print_report(const struct session *session, struct slice text)
{
    console_write(text);
    if (session->options->format.style == STYLE_TERMINAL && text.len && text.data[text.len - 1] != '\n')
        console_write(SLICE("\n"));
}

/* In RESP3, the commands of pub/sub are answered by pushes that bear their name. */
static struct answer *read_reply(struct session *session, const struct words *command, struct error *error)
{
    struct answer *answer;
    while ((answer = remote_read(&session->remote, error)) && answer->type == REPLY_TYPE_PUSH) {
        if (answer->count && (subscribes(command) || unsubscribes(command)) &&
            !slice_is(answer->at[0].text, "invalidate"))
            break;
        if (session->options->show_pushes)
            print(session, answer);
        mem_free(answer);
    }
    return answer;
}

static bool report_loss(const struct error *error)
{
    if (!remote_interrupted)
        return console_complain("Error: %s", error->text);
    console_write(SLICE("\n"));
    return false;
}

/* Prints `count` more answers. */
static bool follow(struct session *session, size_t count)
{
    for (struct error error; count > 0; count--) {
        struct answer *answer = remote_read(&session->remote, &error);
        if (!answer)
            return report_loss(&error);
        print(session, answer);
        mem_free(answer);
    }
    return true;
}

static size_t answers_to_follow(const struct words *command)
{
    if (subscribes(command) || is_command(command, "monitor", NULL))
        return SIZE_MAX;
    return unsubscribes(command) && command->count > 2 ? command->count - 2 : 0;
}

static bool present(struct session *session, const struct words *command, const struct answer *answer)
{
    const struct options *options = session->options;
    if (answer_is_error(answer) && options->fail_on_error)
        return console_complain("%.*s", SLICE_FORMAT(answer->text));
    bool has_run = !answer_is_error(answer) && !session->in_transaction;
    if (has_run && subscribes(command) && options->format.style == STYLE_TERMINAL)
        console_write(SLICE("Reading messages... (press Ctrl-C to quit)\n"));
    if (gives_report(command) && (answer->type == REPLY_TYPE_BULK || answer->type == REPLY_TYPE_VERBATIM))
        print_report(session, answer->text);
    else
        print(session, answer);
    return !has_run || follow(session, answers_to_follow(command));
}

static bool execute_once(struct session *session, const struct words *command)
{
    struct error error;
    if (!session_connect(session, &error))
        return console_complain("%s", error.text);
    struct answer *answer = NULL;
    if (remote_send(&session->remote, command->count, command->at, &error))
        answer = read_reply(session, command, &error);
    if (!answer)
        return (is_command(command, "shutdown", NULL) && !remote_interrupted) || report_loss(&error);
    session_observe(session, command, answer);
    bool succeeded = present(session, command, answer);
    mem_free(answer);
    return succeeded;
}

bool execute(struct session *session, const struct words *command, int64_t repeat)
{
    bool outlasts_failover = session->through_sentinels && !session->options->fail_on_error;
    bool succeeded = true;
    for (int64_t done = 0; done != repeat && !remote_interrupted; done++) {
        if (done)
            console_pause(session->options->interval_ms);
        bool was_connected = session->remote.is_open;
        if (execute_once(session, command))
            continue;
        succeeded = false;
        if (!outlasts_failover || !was_connected)
            break;
    }
    return succeeded;
}

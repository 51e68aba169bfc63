/* A connection that waits for its answers. */
#pragma once

#include "base/error.h"
#include "cli/answer.h"
#include "cli/place.h"
#include "resp/writer.h"

#include <signal.h>

struct credentials {
    struct slice user, password; /* `data` is NULL when there is none */
};

/* Zero-initialised is closed. Any failure closes it. */
struct remote {
    bool is_open;
    int fd;
    int timeout_ms; /* for each wait; 0 is no limit */
    struct buffer input;
    size_t taken; /* of the input */
    struct reply_scanner scanner;
};

/* A signal handler sets this to make the present wait fail. */
extern volatile sig_atomic_t remote_interrupted;

bool remote_open(struct remote *remote, const struct place *place, int timeout_ms, struct error *error);
void remote_close(struct remote *remote);
/* Whether it is open and the server has not closed it in the meantime. */
bool remote_is_alive(struct remote *remote);

bool remote_send(struct remote *remote, size_t argc, const struct slice *argv, struct error *error);
/* The next answer, to be freed with mem_free, or NULL if the connection failed. */
struct answer *remote_read(struct remote *remote, struct error *error);
/* Sends, and reads past any pushes. */
struct answer *remote_call(struct remote *remote, size_t argc, const struct slice *argv, struct error *error);
/* The same, but an error reply is a failure too, which leaves the connection open. */
struct answer *remote_ask(struct remote *remote, size_t argc, const struct slice *argv, struct error *error);
/* The same when only success matters. */
bool remote_order(struct remote *remote, size_t argc, const struct slice *argv, struct error *error);
/* Does nothing without a password. */
bool remote_log_in(struct remote *remote, const struct credentials *credentials, struct error *error);

/* For callers that poll: reads what has arrived; sets `answer` to the next whole one, or to NULL. */
bool remote_receive(struct remote *remote, struct error *error);
bool remote_take(struct remote *remote, struct answer **answer, struct error *error);

/* Clients: a connection, its buffers and its state. A client is freed only between commands, so a pointer
 * stays good throughout one; whoever keeps it longer has a client_reset or client_closed hook. */
#pragma once

#include "base/list.h"
#include "event/connection.h"
#include "resp/request_parser.h"
#include "resp/writer.h"

struct call;
struct client;
struct command;
struct user;

enum client_flag {
    CLIENT_CLOSING = 1 << 0,
    CLIENT_CLOSE_AFTER_REPLY = 1 << 1,
    CLIENT_BLOCKED = 1 << 2,
    CLIENT_POSTPONED = 1 << 3, /* a guard made its next command wait */
    CLIENT_RUNNING = 1 << 4,   /* one of its commands is running */
    CLIENT_UNAUTHENTICATED = 1 << 5,
    CLIENT_INTERNAL = 1 << 6, /* no connection: a script, or a file being replayed */
    CLIENT_PRIMARY = 1 << 7,  /* the link on which this replica's primary sends commands */
    CLIENT_REPLICA = 1 << 8,
    /* The primary or an append-only file. It passes all guards but the transaction's and sees expired keys.
     */
    CLIENT_REPLAYING = 1 << 9,
    CLIENT_SILENT = 1 << 10,     /* replies to its commands are dropped */
    CLIENT_SKIP_REPLY = 1 << 11, /* the same, for its latest command only, however long that blocks */
    CLIENT_IN_MULTI = 1 << 12,
    CLIENT_WATCH_BROKEN = 1 << 13,
    CLIENT_SUBSCRIBER = 1 << 14,
    CLIENT_MONITOR = 1 << 15,
    CLIENT_TRACKING = 1 << 16,
    CLIENT_NO_EVICT = 1 << 17,
    CLIENT_NO_TOUCH = 1 << 18,
    CLIENT_READONLY = 1 << 19,
    CLIENT_UNIX_SOCKET = 1 << 20,
    CLIENT_LOCAL = 1 << 21,       /* from loopback or a Unix socket */
    CLIENT_INPUT_ENDED = 1 << 22, /* the peer sends no more; what it is owed still leaves */
    CLIENT_SKIP_NEXT_REPLY = 1 << 23,

    CLIENT_DROPS_REPLY = CLIENT_SILENT | CLIENT_SKIP_REPLY,
};

/* State that a module keeps about a client. The module allocates and frees it. */
enum client_slot {
    SLOT_PUBSUB,
    SLOT_TRANSACTION,
    SLOT_WATCH,
    SLOT_TRACKING,
    SLOT_REPLICA,
    SLOT_COMMIT,
    SLOT_PEER,
    SLOT_LIBRARY, /* CLIENT SETINFO */
    SLOT_COUNT
};

/* For replication links, whose bytes mean more than requests and replies. Any member may be NULL. */
struct client_driver {
    /* The bytes of each request, empty ones too, after it ran. */
    void (*consumed)(struct client *client, struct slice request);
    /* Writes further output to the connection once the client's own has left; see client_schedule_flush.
     * Returns true to be called again when the connection is writable. */
    bool (*flush)(struct client *client);
};

/* Why a client is blocked. */
struct blocker {
    /* Writes the reply for a timeout. The client is unblocked next.
     * NULL means that CLIENT UNBLOCK may not end the wait. */
    void (*timed_out)(struct call *call);
    /* Frees `block_state`, however the block ends. May be NULL. */
    void (*release)(struct client *client);
    /* The wait ends soon by itself, so a client that has sent all it has stays for its replies. */
    bool is_brief;
};

struct client {
    uint32_t flags;
    enum resp_protocol protocol;
    unsigned db;
    /* Append to it, then call client_schedule_flush; commands need not. */
    struct buffer output;
    const struct command *last_command;
    int64_t last_active_ms; /* monotonic */
    /* The feed's position after the client's last command. */
    uint64_t feed_position;
    const struct client_driver *driver;
    struct user *user; /* NULL may do anything */

    uint64_t id;
    int64_t created_ms; /* monotonic */
    char *name;         /* NULL, or from mem_alloc */
    struct connection connection;
    void *slots[SLOT_COUNT];
    const struct blocker *blocker;
    void *block_state;
    struct list_link in_all;

    /* Private to the service. */
    struct buffer input;
    size_t input_start;
    struct request_progress progress;
    struct intake_cursor *cursor;
    bool readable;
    bool input_waiting; /* `input` may hold whole requests, so read no more yet */
    bool sends_large;   /* its last request was larger than its share, so the next is read in one go */
    size_t output_start;
    uint64_t output_base, output_limit;
    int64_t over_soft_limit_since_ms;
    struct buffer deferred_pushes;
    struct timer block_timer;
    struct list_link in_intake, in_flush, in_postponed, in_closing;
};

/* Takes over a connected descriptor that nothing else watches. */
struct client *client_new(int fd);
/* Not among clients_all. Its owner reads and empties `output`, and frees it with client_free_internal. */
struct client *client_new_internal(void);
void client_free_internal(struct client *client);
/* Bytes that were read from the connection before the client was made. */
void client_supply_input(struct client *client, struct slice bytes);

/* Stops all input and output now, and frees the client later in this turn. */
void client_close(struct client *client);
void client_close_after_reply(struct client *client);

/* Linked by `in_all`, oldest first; includes those with CLIENT_CLOSING. */
const struct linked_list *clients_all(void);
struct client *client_by_id(uint64_t id);

/* "ip:port", "[ipv6]:port" or "path:0". */
struct address_text {
    char text[ADDRESS_TEXT_SIZE + 8];
};
struct address_text client_address(const struct client *client);
struct address_text client_local_address(const struct client *client);

/* Sets the name, or removes it when empty. Returns false if it has a space or an unprintable byte. */
bool client_set_name(struct client *client, struct slice name);
/* The same for any other text that CLIENT LIST shows. */
bool client_set_label(char **label, struct slice text);

size_t client_input_size(const struct client *client);
/* The memory of the client and its buffers. */
size_t client_memory(const struct client *client);

/* Takes no more commands from the client until client_unblock. A timeout of 0 means none. */
void client_block(struct client *client, const struct blocker *blocker, void *state, int64_t timeout_ms);
void client_unblock(struct client *client);

/* For the service. */
void clients_free_closed(void);
/* The options maxclients and tcp-keepalive apply to what listeners accept. */
void client_accept(int fd, const struct endpoint *peer);
void client_watch_writable(struct client *client, bool wanted);

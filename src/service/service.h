/* The life of a daemon: start, the turns of its loop, shutdown. */
#pragma once

#include "event/loop.h"
#include "service/module.h"

#define REDOUBT_VERSION "0.2.0"
/* The Redis whose behaviour clients may expect. */
#define REDIS_COMPATIBLE_VERSION "7.2.4"

enum { RUN_ID_DIGITS = 40 };

/* Starts the configured modules and serves. Returns only when the start fails. */
void service_run(struct error *error);

struct loop *service_loop(void);
/* Random at each start. */
const char *service_run_id(void);
int64_t service_uptime_ms(void);
/* Replication tells the role, for HELLO and the log. */
void service_set_replica(bool is_replica);
bool service_is_replica(void);
/* Ticks a second. */
int64_t service_hz(void);

/* Lets other clients in during something long, such as a load or a script. Enable a guard first, which
 * refuses what must not run. No timer, tick or before_replies hook runs, nor anything from the primary. */
void service_serve_while_busy(void);
/* Whether the caller runs inside service_serve_while_busy. */
bool service_is_busy(void);

/* For a module whose delay_stop made the shutdown wait: it is ready now. */
void service_continue_stop(void);

/* Call in a forked child: closes the listeners and the clients' sockets, except `kept_fd` (or -1), and
 * restores the default action of SIGTERM and SIGINT. */
void service_enter_child(int kept_fd);

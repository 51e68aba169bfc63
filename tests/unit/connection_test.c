#include "support/unit.h"

#include "event/address.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static struct loop *loop;
static struct error error;

struct link {
    struct connection near, far;
    struct endpoint peer;
};

static void note_ready(void *context, unsigned ready)
{
    *(unsigned *)context = ready;
}

static void wait_for(struct connection *connection, unsigned events)
{
    unsigned ready = 0;
    CHECK(connection_watch(connection, events, note_ready, &ready));
    while (!ready)
        loop_turn(loop);
    CHECK(connection_watch(connection, 0, NULL, NULL));
}

static struct link connect_through(int listener, const char *source)
{
    CHECK(listener >= 0);
    loop = loop_new(&error);
    struct link link;
    struct connection listening;
    struct endpoint address;
    connection_adopt(&listening, loop, listener);
    CHECK(connection_local(&listening, &address));
    CHECK(connection_connect(&link.near, loop, &address, source, &error));
    wait_for(&link.near, LOOP_WRITABLE);
    CHECK(connection_established(&link.near, &error));
    wait_for(&listening, LOOP_READABLE);
    connection_adopt(&link.far, loop, listen_accept(listener, &link.peer));
    CHECK(link.far.fd >= 0);
    CHECK_INT(-1, listen_accept(listener, &address));
    CHECK_INT(EAGAIN, errno);
    return link;
}

static void check_exchange(struct link *link)
{
    char received[8];
    CHECK_INT(CONNECTION_AGAIN, connection_read(&link->far, received, sizeof received));
    const struct slice parts[] = {SLICE("ab"), SLICE(""), SLICE("c")};
    CHECK_INT(3, connection_write_parts(&link->near, parts, COUNT_OF(parts)));
    wait_for(&link->far, LOOP_READABLE);
    CHECK_INT(3, connection_read(&link->far, received, sizeof received));
    CHECK_SLICE(SLICE("abc"), ((struct slice){received, 3}));
    CHECK(fcntl(link->near.fd, F_GETFD) & fcntl(link->far.fd, F_GETFD) & FD_CLOEXEC);
    CHECK(endpoint_is_local(&link->peer));

    connection_close(&link->near);
    CHECK_INT(-1, link->near.fd);
    wait_for(&link->far, LOOP_READABLE);
    CHECK_INT(CONNECTION_ENDED, connection_read(&link->far, received, sizeof received));
}

TEST(bytes_cross_ipv4)
{
    struct link link = connect_through(listen_tcp("localhost", 0, 8, &error), "127.0.0.1");
    struct endpoint local;
    CHECK(connection_local(&link.near, &local));
    CHECK_TEXT("127.0.0.1", link.peer.host);
    CHECK_INT(local.port, link.peer.port);
    check_exchange(&link);
}

TEST(bytes_cross_ipv6_where_the_system_has_it)
{
    int listener = listen_tcp("::1", 0, 8, &error);
    if (listener < 0) {
        CHECK(errno == EADDRNOTAVAIL || errno == EAFNOSUPPORT);
        return;
    }
    struct link link = connect_through(listener, NULL);
    CHECK_TEXT("::1", link.peer.host);
    check_exchange(&link);
}

TEST(a_unix_socket_replaces_only_a_stale_socket)
{
    char path[] = "/tmp/redoubt-socket-XXXXXX";
    close(mkstemp(path));
    CHECK_INT(-1, listen_unix(path, 0, 8, &error));
    CHECK(unlink(path) == 0);

    int first = listen_unix(path, 0, 8, &error);
    CHECK_INT(-1, listen_unix(path, 0, 8, &error));
    CHECK_INT(EADDRINUSE, errno);
    close(first);

    struct link link = connect_through(listen_unix(path, 0640, 8, &error), NULL);
    struct stat status;
    CHECK(stat(path, &status) == 0 && unlink(path) == 0);
    CHECK_INT(0640, status.st_mode & 0777);
    CHECK_TEXT(path, link.peer.host);
    check_exchange(&link);
}

TEST(a_full_socket_asks_to_wait_and_a_dead_one_fails_without_a_signal)
{
    static const char chunk[1 << 16];
    const struct slice bytes = {chunk, sizeof chunk};
    struct link link = connect_through(listen_tcp("127.0.0.1", 0, 8, &error), NULL);
    ssize_t result = 1;
    while (result > 0)
        result = connection_write(&link.near, bytes);
    CHECK_INT(CONNECTION_AGAIN, result);

    connection_close(&link.far);
    while (connection_write(&link.near, bytes) != CONNECTION_FAILED)
        wait_for(&link.near, LOOP_WRITABLE);
    CHECK_INT(CONNECTION_FAILED, connection_write(&link.near, bytes));
    CHECK_INT(EPIPE, errno);
}

TEST(a_refused_connection_says_so)
{
    /* The near end of a connection holds a port on which nobody listens. */
    struct link link = connect_through(listen_tcp("127.0.0.1", 0, 8, &error), "127.0.0.1");
    struct connection connection;
    if (connection_connect(&connection, loop, &link.peer, NULL, &error)) {
        wait_for(&connection, LOOP_WRITABLE);
        CHECK(!connection_established(&connection, &error));
    }
    CHECK(strstr(error.text, strerror(ECONNREFUSED)));

    CHECK(!connection_connect(&connection, loop, &(struct endpoint){"localhost", 1}, NULL, &error));
    CHECK_TEXT("'localhost' is not an IP address", error.text);
    CHECK_INT(-1, connection.fd);
}

TEST(a_busy_port_is_named)
{
    struct endpoint address;
    CHECK(address_of_local_end(listen_tcp("127.0.0.1", 0, 8, &error), &address));
    CHECK_INT(-1, listen_tcp("127.0.0.1", address.port, 8, &error));
    CHECK_INT(EADDRINUSE, errno);
    char expected[64];
    snprintf(expected, sizeof expected, "cannot listen on 127.0.0.1:%u: ", address.port);
    CHECK(strstr(error.text, expected));
}

TEST(only_loopback_and_unix_sockets_are_local)
{
    CHECK(endpoint_is_local(&(struct endpoint){"127.3.2.1", 1}));
    CHECK(endpoint_is_local(&(struct endpoint){"::ffff:127.0.0.1", 1}));
    CHECK(!endpoint_is_local(&(struct endpoint){"192.0.2.127", 1}));
    CHECK(!endpoint_is_local(&(struct endpoint){"192.0.2.127", 0}));
    CHECK(!endpoint_is_local(&(struct endpoint){"2001:db8::1", 1}));
    CHECK(!endpoint_is_local(&(struct endpoint){"127.example", 1}));
}

/* What needs a datagram socket, which Tcl lacks. */
#include "support/unit.h"

#include "config/config.h"
#include "event/address.h"
#include "service/module.h"
#include "unit/scratch.h"

#include <stdlib.h>
#include <unistd.h>

static const struct module *module_named(const char *name)
{
    const struct module *const *module = modules_in_order();
    while (strcmp((*module)->name, name) != 0)
        module++;
    return *module;
}

static const char *next_message(int fd)
{
    static char message[128];
    ssize_t len = recv(fd, message, sizeof message - 1, MSG_DONTWAIT);
    CHECK(len > 0);
    message[len] = '\0';
    return message;
}

TEST(systemd_hears_of_the_start_and_the_stop_from_the_same_process)
{
    scratch_enter();
    struct socket_address address;
    int fd = socket(AF_UNIX, SOCK_DGRAM, 0);
    CHECK(address_from_path(&address, "notify") && bind(fd, &address.any, address.size) == 0);
    CHECK(setenv("NOTIFY_SOCKET", "notify", 1) == 0);

    struct error error;
    pid_t pid = getpid();
    modules_setup(DAEMON_SERVER);
    CHECK(config_load_text("test", SLICE("supervised auto\ndaemonize yes"), &error));
    CHECK(module_named("process")->start(&error));
    CHECK_INT(pid, getpid());
    CHECK(module_named("process_announcements")->start(&error));
    CHECK(!strstr(next_message(fd), "READY=1"));
    module_named("process_announcements")->ready();
    CHECK(strstr(next_message(fd), "\nREADY=1\n"));
    module_named("process")->stop();
    CHECK_TEXT("STOPPING=1\n", next_message(fd));
}

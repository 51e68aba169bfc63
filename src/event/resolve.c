#include "event/resolve.h"

#include "base/mem.h"
#include "event/address.h"
#include "event/jobs.h"

#include <netdb.h>

struct lookup {
    /* The loop's fields. */
    lookup_handler *handler; /* NULL once cancelled */
    void *context;
    /* The job's fields. */
    char *host;
    bool found;
    char address[ADDRESS_TEXT_SIZE];
    struct error problem;
};

bool resolve_is_numeric(const char *host)
{
    struct socket_address address;
    return address_from_ip(&address, host, 0);
}

/* Servers more often listen on IPv4 alone than on IPv6 alone. */
static const struct addrinfo *preferred(const struct addrinfo *answers)
{
    for (const struct addrinfo *answer = answers; answer; answer = answer->ai_next)
        if (answer->ai_family == AF_INET)
            return answer;
    return answers;
}

bool resolve_now(const char *host, char address[ADDRESS_TEXT_SIZE], struct error *error)
{
    const struct addrinfo hints = {.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
    struct addrinfo *answers = NULL;
    int status = getaddrinfo(host, NULL, &hints, &answers);
    if (status == 0) {
        const struct addrinfo *answer = preferred(answers);
        status = getnameinfo(answer->ai_addr, answer->ai_addrlen, address, ADDRESS_TEXT_SIZE, NULL, 0,
                             NI_NUMERICHOST);
        freeaddrinfo(answers);
    }
    return status == 0 || error_set(error, "%s", gai_strerror(status));
}

static void look_up(void *context)
{
    struct lookup *lookup = context;
    lookup->found = resolve_now(lookup->host, lookup->address, &lookup->problem);
}

static void deliver(void *context)
{
    struct lookup *lookup = context;
    if (lookup->handler && lookup->found)
        lookup->handler(lookup->context, lookup->address, NULL);
    else if (lookup->handler)
        lookup->handler(lookup->context, NULL, lookup->problem.text);
    mem_free(lookup->host);
    mem_free(lookup);
}

struct lookup *resolve_start(const char *host, lookup_handler *handler, void *context)
{
    struct lookup *lookup = mem_alloc(sizeof *lookup);
    *lookup = (struct lookup){.handler = handler, .context = context, .host = mem_copy_text(slice_of(host))};
    jobs_submit(LANE_LOOKUP, look_up, deliver, lookup);
    return lookup;
}

void resolve_cancel(struct lookup *lookup)
{
    lookup->handler = NULL;
}

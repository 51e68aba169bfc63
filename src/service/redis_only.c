#include "service/redis_only.h"

#include "config/option.h"
#include "service/info.h"
#include "service/module.h"

bool redis_only_command(struct slice name)
{
    const char *bar = memchr(name.data, '|', name.len);
    struct slice family = {name.data, bar ? (size_t)(bar - name.data) : name.len};
    return slice_is(family, "cluster") || slice_is(family, "module") || slice_is(name, "restore-asking");
}

#define NO_TLS "Redoubt has no TLS"
#define NO_CLUSTER "Redoubt has no Cluster mode"
#define NO_MODULES "Redoubt has no modules"
#define NO_JEMALLOC "Redoubt has its own allocator"
#define NO_IO_THREADS "Redoubt does its network I/O on one thread"
#define NO_PINNING "Redoubt does not pin its threads; use taskset or the service manager"
#define NO_TITLE "Redoubt keeps its command line as its title"
#define NO_OOM_SCORE "Redoubt leaves its OOM score to the service manager"
#define FIXED_DEFRAG "Redoubt defragments in slices of a fixed length"
#define OBSOLETE "Redis itself has dropped it"

// clang-format off
#define IGNORED(name, value, why) {name, .kind = OPTION_IGNORED, .initial = (value), .help = (why)}
#define IGNORED_AS(name, old_name, value, why) {name, old_name, OPTION_IGNORED, .initial = (value), .help = (why)}
#define IGNORED_WITH(name, option_flags, value, why) {name, NULL, OPTION_IGNORED, option_flags, value, .help = (why)}
#define REFUSED(name, harmless_value, why) {name, .kind = OPTION_REFUSED, .initial = (harmless_value), .help = (why)}
#define REFUSED_ALWAYS(name, why) {name, NULL, OPTION_REFUSED, OPTION_HIDDEN, .help = (why)}
// clang-format on

static const struct option options[] = {
    /* Going on without these would expose or misplace data. */
    REFUSED("tls-port", "0", NO_TLS "; put a TLS proxy in front of a plain port"),
    REFUSED("tls-replication", "no", NO_TLS ", and would replicate in the clear"),
    REFUSED("cluster-enabled", "no", NO_CLUSTER ", and would accept the keys of every slot"),
    REFUSED("socket-mark-id", "0", "Redoubt does not mark its sockets, so firewall rules would miss them"),
    REFUSED("propagation-error-behavior", "ignore",
            "Redoubt would carry on after a replicated command fails"),
    REFUSED_ALWAYS("loadmodule", NO_MODULES ", so the module's commands and data would be missing"),
    REFUSED_ALWAYS("sentinel", "this is for a sentinel; start redoubt-sentinel, or add --sentinel"),

    IGNORED("tls-auth-clients", "yes", NO_TLS),
    IGNORED("tls-ca-cert-dir", "", NO_TLS),
    IGNORED("tls-ca-cert-file", "", NO_TLS),
    IGNORED("tls-cert-file", "", NO_TLS),
    IGNORED("tls-ciphers", "", NO_TLS),
    IGNORED("tls-ciphersuites", "", NO_TLS),
    IGNORED("tls-client-cert-file", "", NO_TLS),
    IGNORED("tls-client-key-file", "", NO_TLS),
    IGNORED_WITH("tls-client-key-file-pass", OPTION_SECRET, "", NO_TLS),
    IGNORED("tls-cluster", "no", NO_TLS),
    IGNORED("tls-dh-params-file", "", NO_TLS),
    IGNORED("tls-key-file", "", NO_TLS),
    IGNORED_WITH("tls-key-file-pass", OPTION_SECRET, "", NO_TLS),
    IGNORED("tls-prefer-server-ciphers", "no", NO_TLS),
    IGNORED("tls-protocols", "", NO_TLS),
    IGNORED("tls-session-cache-size", "20480", NO_TLS),
    IGNORED("tls-session-cache-timeout", "300", NO_TLS),
    IGNORED("tls-session-caching", "yes", NO_TLS),
    IGNORED("max-new-tls-connections-per-cycle", "1", NO_TLS),

    IGNORED("cluster-allow-pubsubshard-when-down", "yes", NO_CLUSTER),
    IGNORED("cluster-allow-reads-when-down", "no", NO_CLUSTER),
    IGNORED("cluster-allow-replica-migration", "yes", NO_CLUSTER),
    IGNORED("cluster-announce-bus-port", "0", NO_CLUSTER),
    IGNORED("cluster-announce-hostname", "", NO_CLUSTER),
    IGNORED("cluster-announce-human-nodename", "", NO_CLUSTER),
    IGNORED("cluster-announce-ip", "", NO_CLUSTER),
    IGNORED("cluster-announce-port", "0", NO_CLUSTER),
    IGNORED("cluster-announce-tls-port", "0", NO_CLUSTER),
    IGNORED("cluster-config-file", "nodes.conf", NO_CLUSTER),
    IGNORED("cluster-link-sendbuf-limit", "0", NO_CLUSTER),
    IGNORED("cluster-migration-barrier", "1", NO_CLUSTER),
    IGNORED("cluster-node-timeout", "15000", NO_CLUSTER),
    IGNORED("cluster-port", "0", NO_CLUSTER),
    IGNORED("cluster-preferred-endpoint-type", "ip", NO_CLUSTER),
    IGNORED_AS("cluster-replica-no-failover", "cluster-slave-no-failover", "no", NO_CLUSTER),
    IGNORED_AS("cluster-replica-validity-factor", "cluster-slave-validity-factor", "10", NO_CLUSTER),
    IGNORED("cluster-require-full-coverage", "yes", NO_CLUSTER),

    IGNORED("enable-module-command", "no", NO_MODULES),
    IGNORED("jemalloc-bg-thread", "yes", NO_JEMALLOC),
    IGNORED("disable-thp", "yes", NO_JEMALLOC),
    IGNORED("active-defrag-cycle-min", "1", FIXED_DEFRAG),
    IGNORED("active-defrag-cycle-max", "25", FIXED_DEFRAG),
    IGNORED("active-defrag-max-scan-fields", "1000", FIXED_DEFRAG),
    IGNORED("active-defrag-threshold-upper", "100", FIXED_DEFRAG),
    IGNORED_AS("replica-lazy-flush", "slave-lazy-flush", "yes",
               "a replica always frees its old data in the background"),
    IGNORED("io-threads", "1", NO_IO_THREADS),
    IGNORED("io-threads-do-reads", "no", NO_IO_THREADS),
    IGNORED_AS("server-cpulist", "server_cpulist", "", NO_PINNING),
    IGNORED_AS("bio-cpulist", "bio_cpulist", "", NO_PINNING),
    IGNORED_AS("aof-rewrite-cpulist", "aof_rewrite_cpulist", "", NO_PINNING),
    IGNORED_AS("bgsave-cpulist", "bgsave_cpulist", "", NO_PINNING),
    IGNORED("set-proc-title", "no", NO_TITLE),
    IGNORED("proc-title-template", "", NO_TITLE),
    IGNORED("oom-score-adj", "no", NO_OOM_SCORE),
    IGNORED_WITH("oom-score-adj-values", OPTION_MANY_WORDS, "0 200 800", NO_OOM_SCORE),
    IGNORED("always-show-logo", "no", "Redoubt has no logo"),
    IGNORED_WITH("ignore-warnings", OPTION_MANY_WORDS, "", "Redoubt makes none of those checks at the start"),
    IGNORED("crash-memcheck-enabled", "no", "Redoubt does not test the memory after a crash"),
    IGNORED("sanitize-dump-payload", "yes", "Redoubt always validates what it loads"),
    IGNORED("hide-user-data-from-log", "no", "a few log lines name a key all the same"),
    IGNORED("dynamic-hz", "no", "Redoubt keeps `hz` fixed"),
    IGNORED("max-new-connections-per-cycle", "10", "Redoubt has a fixed limit on accepts in a turn"),

    IGNORED_WITH("gopher-enabled", OPTION_HIDDEN, "no", OBSOLETE),
    IGNORED_WITH("list-max-ziplist-entries", OPTION_HIDDEN, "", OBSOLETE),
    IGNORED_WITH("list-max-ziplist-value", OPTION_HIDDEN, "", OBSOLETE),
    IGNORED_WITH("lua-replicate-commands", OPTION_HIDDEN, "yes", OBSOLETE),
    {0},
};

/* Monitoring tools read these. What they count cannot happen here. */
static void write_server(struct buffer *out)
{
    info_count(out, "io_threads_active", 0);
}

static void write_memory(struct buffer *out)
{
    info_count(out, "mem_cluster_links", 0);
}

static void write_stats(struct buffer *out)
{
    info_count(out, "io_threaded_reads_processed", 0);
    info_count(out, "io_threaded_writes_processed", 0);
    info_count(out, "reply_buffer_shrinks", 0);
    info_count(out, "reply_buffer_expands", 0);
}

static const struct info_part common_info[] = {{"server", write_server}, {"stats", write_stats}, {0}};
static const struct info_part server_info[] = {{"memory", write_memory}, {0}};

MODULE(redis_only, .daemons = DAEMON_BOTH, .options = options, .info = common_info)
MODULE(redis_only_memory, .daemons = DAEMON_SERVER, .info = server_info)

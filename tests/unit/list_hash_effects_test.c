/* What list and hash commands send to replicas, under a clock that the test sets. */
#include "service/dispatch.h"
#include "service/module.h"
#include "store/expiry.h"
#include "store/keyspace.h"
#include "support/unit.h"

enum { MOST_WORDS = 16 };

static struct feed_sink sink = {.target = FEED_REPLICAS};
static struct client *client;

static void start_at(int64_t unix_ms)
{
    modules_setup(DAEMON_SERVER);
    keyspace = keyspace_new();
    feed_attach(&sink, true);
    sink.selected_db = 0;
    client = client_new_internal();
    clock_freeze_unix(true);
    clock_cache.unix_ms = unix_ms;
}

/* Empties a buffer of RESP and returns its words, with "; " before each array but the first. */
static const char *take_words(struct buffer *resp)
{
    static struct buffer words;
    words.len = 0;
    for (const char *line = buffer_text(resp), *end; (end = strstr(line, "\r\n")); line = end + 2) {
        if (line[0] == '*' && words.len)
            buffer_append_byte(&words, ';');
        if (line[0] != '*' && (line[0] != '$' || line[1] == '-'))
            buffer_printf(&words, "%s%.*s", words.len ? " " : "", (int)(end - line), line);
    }
    resp->len = 0;
    return buffer_text(&words);
}

/* Returns the words of the effects. The reply stays in the client's output. */
static const char *run(const char *request)
{
    struct slice argv[MOST_WORDS];
    size_t argc = 0;
    for (const char *word = request; *word; word += strspn(word, " ")) {
        argv[argc] = (struct slice){word, strcspn(word, " ")};
        word += argv[argc++].len;
    }
    client->output.len = 0;
    dispatch_execute(&(struct call){.client = client, .argc = argc, .argv = argv});
    return take_words(&sink.pending);
}

static void check_effects(const char *request, const char *effects)
{
    const char *actual = run(request);
    CHECK_TEXT(effects, actual);
}

static void check_quiet_reply(const char *request, const char *reply)
{
    check_effects(request, "");
    const char *actual = take_words(&client->output);
    CHECK_TEXT(reply, actual);
}

TEST(pops_that_may_block_or_choose_a_key_become_plain_ones)
{
    start_at(1000);
    run("rpush l a b c d e f g");
    check_effects("blpop none l 0", "LPOP l");
    check_effects("lmpop 2 none l right count 2", "RPOP l 2");
    check_effects("blmove l m left right 0", "LMOVE l m LEFT RIGHT");
    check_effects("brpoplpush l m 0", "RPOPLPUSH l m");
    check_effects("ltrim l 0 -1", "");
    check_effects("blmpop 0 1 l left count 100", "LPOP l 2");
    check_effects("blpop l 0", "");
}

TEST(a_transaction_sends_its_writes_as_one_unit)
{
    start_at(1000);
    run("multi");
    check_effects("rpush l a", "");
    run("llen l");
    run("brpop l 0");
    check_effects("exec", "MULTI; rpush l a; RPOP l; EXEC");
    run("multi");
    run("llen l");
    check_effects("exec", "");
}

TEST(field_expiries_are_absolute_and_name_only_what_changed)
{
    start_at(1000);
    run("hset h a 1 b 2 c 3");
    check_effects("hexpire h 5 fields 2 none a", "HPEXPIREAT h 6000 FIELDS 1 a");
    check_effects("hpexpire h 7 nx fields 3 a b c", "HPEXPIREAT h 1007 FIELDS 2 b c");
    check_effects("hgetex h persist fields 2 b b", "HPERSIST h FIELDS 1 b");
    check_effects("hpersist h fields 1 b", "");
    check_effects("hincrbyfloat h a 0.5", "MULTI; HSET h a 1.5; HPEXPIREAT h 6000 FIELDS 1 a; EXEC");
    check_effects("hsetex h keepttl fields 2 a 7 b 8",
                  "MULTI; HSET h a 7 b 8; HPEXPIREAT h 6000 FIELDS 1 a; EXEC");
    check_effects("hsetex h fnx px 9 fields 1 d 4", "MULTI; HSET h d 4; HPEXPIREAT h 1009 FIELDS 1 d; EXEC");
    check_effects("hexpireat h 1 fields 2 a none", "HDEL h a");
    check_effects("hgetdel h fields 2 a b", "HDEL h b");
}

TEST(an_expired_field_leaves_before_the_command_that_meets_it)
{
    start_at(1000);
    run("hsetex h px 10 fields 1 a 1");
    run("hsetex h px 20 fields 1 b 2");
    clock_cache.unix_ms = 1011;
    check_effects("hget h b", "HDEL h a");
    clock_cache.unix_ms = 1021;
    check_effects("hincrby h b 5", "MULTI; HDEL h b; hincrby h b 5; EXEC");
    check_quiet_reply("hget h b", "5");
}

TEST(a_replica_hides_expired_fields_from_all_but_its_primary)
{
    start_at(1000);
    run("hset h kept 0 gone 1");
    run("hpexpire h 10 fields 1 gone");
    expiry_set_hold(HOLD_AS_REPLICA, true);
    clock_cache.unix_ms = 2000;
    check_quiet_reply("hgetall h", "kept 0");
    check_quiet_reply("hlen h", ":1");
    check_quiet_reply("hrandfield h -5", "kept kept kept kept kept");

    client->flags |= CLIENT_REPLAYING;
    run("hpexpireat h 1 fields 1 kept");
    check_quiet_reply("hmget h kept gone", "0 1");
}

#include "support/unit.h"

#include "base/log.h"
#include "config/config.h"
#include "unit/scratch.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

static struct error error;
static bool shiny;
static int64_t width, room, mode, applied_width;
static int colour;
static char *title, *secret;
static unsigned secret_applications;
static struct buffer tags, rules;

static bool parse_tags(const struct option_input *input, struct error *unused)
{
    (void)unused;
    if (!input->repeated || !input->words[0].len)
        tags.len = 0;
    for (size_t i = 0; i < input->count && input->words[i].len; i++)
        buffer_printf(&tags, "%s%s", tags.len ? " " : "", input->words[i].data);
    return true;
}

static void format_tags(struct buffer *out)
{
    buffer_append(out, buffer_slice(&tags));
}

static bool parse_rule(const struct option_input *input, struct error *problem)
{
    if (input->count != 2)
        return error_set(problem, "needs two words");
    buffer_printf(&rules, "rule %s %s\n", input->words[0].data, input->words[1].data);
    return true;
}

static void rewrite_rules(struct buffer *out)
{
    buffer_append(out, buffer_slice(&rules));
}

static bool apply_width(struct error *problem)
{
    applied_width = width;
    return width != 13 || error_set(problem, "unlucky");
}

static bool apply_secret(struct error *unused)
{
    (void)unused;
    secret_applications++;
    return true;
}

static const char *const colours[] = {"red", "green", NULL};

static const struct option placeholders[] = {
    {"width", .kind = OPTION_IGNORED, .initial = "0", .help = "superseded"},
    {"logo", .kind = OPTION_IGNORED, .initial = "no", .help = "there is none"},
    {"danger", .kind = OPTION_REFUSED, .initial = "no", .help = "too risky"},
    {0},
};

static const struct option options[] = {
    {"shiny", "glossy", OPTION_BOOL, .initial = "no", .flag = &shiny},
    {"width", .kind = OPTION_INTEGER, .initial = "1", .number = &width, .max = 99, .apply = apply_width},
    {"room", .kind = OPTION_MEMORY, .initial = "0", .number = &room, .max = INT64_MAX},
    {"mode", NULL, OPTION_OCTAL, OPTION_IMMUTABLE, "0", .number = &mode, .max = 0777},
    {"colour", NULL, OPTION_CHOICE, OPTION_PROTECTED, "red", .choice = &colour, .choices = colours},
    {"title", .kind = OPTION_TEXT, .initial = "", .text = &title},
    {"secret", NULL, OPTION_TEXT, OPTION_SECRET | OPTION_IRREVERSIBLE, "", .text = &secret,
     .apply = apply_secret},
    {"tags", NULL, OPTION_CUSTOM, OPTION_MANY_WORDS | OPTION_ADDS_UP, "plain", .parse = parse_tags,
     .format = format_tags},
    {"rule", .kind = OPTION_DIRECTIVE, .parse = parse_rule, .rewrite = rewrite_rules},
    {0},
};

static void prepare(void)
{
    scratch_enter();
    log_set_level(LEVEL_NOTHING);
    options_register(placeholders);
    options_register(options);
}

static bool load(struct slice content)
{
    scratch_write("main.conf", content);
    return config_load("main.conf", 0, NULL, &error);
}

/* The error, without the scratch folder. */
static const char *load_error(struct slice content)
{
    CHECK(!load(content));
    const char *slash = strrchr(error.text, '/');
    return slash ? slash + 1 : error.text;
}

#define SET(...) \
    config_set((const struct slice[]){__VA_ARGS__}, COUNT_OF(((const struct slice[]){__VA_ARGS__})) / 2, \
               false, &error)

static const char *rewritten(void)
{
    CHECK(config_rewrite(&error));
    return scratch_read("main.conf");
}

TEST(values_of_every_kind_load)
{
    prepare();
    CHECK(load(SLICE("# it's a comment\n\n  GLOSSY Yes\nwidth\t7 \nroom 2GB\nmode 770\ncolour GREEN\n"
                     "title \"a b\\x41\\n\"\ntags a b\ntags 'c d'\nlogo yes\ndanger NO")));
    CHECK(shiny && width == 7 && room == INT64_C(2) << 30 && mode == 0770 && colour == 1);
    CHECK_TEXT("a bA\n", title);
    CHECK_TEXT("a b c d", buffer_text(&tags));
    CHECK(config_path()[0] == '/');
}

TEST(memory_units)
{
    int64_t bytes = 0;
    CHECK(option_parse_memory(SLICE("3k"), &bytes) && bytes == 3000);
    CHECK(option_parse_memory(SLICE("3Kb"), &bytes) && bytes == 3072);
    CHECK(option_parse_memory(SLICE("3b"), &bytes) && bytes == 3);
    static const char *const bad[] = {"", "mb", "-1", "1.5gb", "1 mb", "1tb", "8589934592gb"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(!option_parse_memory(slice_of(bad[i]), &bytes));
}

TEST(any_line_ends_and_marked_encodings_load)
{
    prepare();
    CHECK(load(SLICE("\xEF\xBB\xBFwidth 2\r\nshiny yes\rroom 5\r\r\n\xEF\xBB\xBFmode 1\n\x1A")));
    CHECK(width == 2 && shiny && room == 5 && mode == 1);
    CHECK(load(SLICE("\xFF\xFEt\0i\0t\0l\0e\0 \0\xE9\0\x3D\xD8\x00\xDE")));
    CHECK_TEXT("\xC3\xA9\xF0\x9F\x98\x80", title);
    CHECK(load(SLICE("\xFE\xFF\0t\0i\0t\0l\0e\0 \x20\xAC")));
    CHECK_TEXT("\xE2\x82\xAC", title);
    CHECK(strstr(load_error(SLICE("t\0i\0")), "save it as UTF-8"));
    CHECK(strstr(load_error(SLICE("\xFF\xFE\x3D\xD8")), "save it as UTF-8"));
}

TEST(a_mistake_names_its_place_and_its_cause)
{
    prepare();
    CHECK_TEXT("main.conf, line 3: unknown option 'widht'; did you mean 'width'?",
               load_error(SLICE("\r\n#\r\nwidht 3")));
    CHECK_TEXT("main.conf, line 1: unknown option 'altogether-else'", load_error(SLICE("altogether-else 1")));
    CHECK_TEXT("main.conf, line 1: width '100': argument must be between 0 and 99 inclusive",
               load_error(SLICE("width 100")));
    CHECK_TEXT("main.conf, line 1: colour 'blue': argument(s) must be one of the following: red, green",
               load_error(SLICE("colour blue")));
    CHECK_TEXT("main.conf, line 1: danger 'yes': too risky", load_error(SLICE("danger yes")));
    CHECK_TEXT("main.conf, line 1: unbalanced quotes", load_error(SLICE("title \"a")));
    CHECK(strstr(load_error(SLICE("width 3 # wide")), "a comment needs a line of its own"));
    CHECK(strstr(load_error(SLICE("width = 3")), "without '='"));
    CHECK(strstr(load_error(SLICE("width")), "wrong number of arguments"));
    CHECK(strstr(load_error(SLICE("width\xC2\xA0 3")), "0xC2"));
}

TEST(a_mistake_does_not_show_a_secret)
{
    prepare();
    CHECK(!strstr(load_error(SLICE("secret=hunter2")), "hunter2"));
    CHECK(!strstr(load_error(SLICE("secret hunter2 hunter2")), "hunter2"));
    CHECK(!strstr(load_error(SLICE("secret \"hunter2\\x00\"")), "hunter2"));
    CHECK(!strstr(load_error(SLICE("secrt hunter2")), "hunter2"));
}

static bool load_arguments(const char *const *arguments)
{
    int count = 0;
    while (arguments[count])
        count++;
    return config_load(NULL, count, (char **)arguments, &error);
}

TEST(arguments_are_lines)
{
    prepare();
    CHECK(load_arguments((const char *[]){"--width 4", "--sentinel", "--title", "--a \"b", "--tags", "x y",
                                          "--tags", "z", "--room", "1", NULL}));
    CHECK(width == 4 && room == 1 && !config_path());
    CHECK_TEXT("--a \"b", title);
    CHECK_TEXT("x y z", buffer_text(&tags));
    CHECK(!load_arguments((const char *[]){"--secret", "--width", "3", NULL}));
    CHECK_TEXT("command line: secret: wrong number of arguments", error.text);
    CHECK(!load_arguments((const char *[]){"stray", NULL}));
}

TEST(includes_take_wildcards_and_report_their_own_lines)
{
    prepare();
    CHECK(mkdir("conf.d", 0700) == 0);
    scratch_write("conf.d/2.conf", SLICE("tags two\ninclude beside"));
    scratch_write("conf.d/1.conf", SLICE("tags one"));
    scratch_write("conf.d/beside", SLICE("tags three"));
    CHECK(load(SLICE("include conf.d/*.conf\ninclude none/*\ntags four")));
    CHECK_TEXT("one two three four", buffer_text(&tags));

    scratch_write("bad.conf", SLICE("\nrule a"));
    CHECK_TEXT("bad.conf, line 2: rule 'a': needs two words", load_error(SLICE("include bad.conf")));
    CHECK(strstr(load_error(SLICE("include missing")), "line 1: cannot open missing"));
    CHECK(strstr(load_error(SLICE("include main.conf")), "does a file include itself?"));
}

TEST(a_set_is_all_or_nothing)
{
    prepare();
    CHECK(SET(SLICE("width"), SLICE("5"), SLICE("tags"), SLICE("a b")));
    CHECK(!SET(SLICE("tags"), SLICE(""), SLICE("room"), SLICE("lots")));
    CHECK_TEXT("CONFIG SET failed (possibly related to argument 'room') - argument must be a memory value",
               error.text);
    CHECK(!SET(SLICE("secret"), SLICE("x"), SLICE("tags"), SLICE("c"), SLICE("width"), SLICE("13")));
    CHECK(strstr(error.text, "'width') - unlucky"));
    CHECK(width == 5 && applied_width == 5 && !secret[0] && !secret_applications);
    CHECK_TEXT("a b", buffer_text(&tags));

    CHECK(!SET(SLICE("shiny"), SLICE("yes"), SLICE("glossy"), SLICE("yes")) &&
          strstr(error.text, "duplicate"));
    CHECK(!SET(SLICE("mode"), SLICE("1")) && strstr(error.text, "immutable"));
    CHECK(!SET(SLICE("colour"), SLICE("green")) && strstr(error.text, "protected"));
    CHECK(!SET(SLICE("rule"), SLICE("a b")) && strstr(error.text, "Unknown option"));
}

TEST(a_rewrite_keeps_comments_order_and_spelling)
{
    prepare();
    CHECK(load(SLICE("# wide\nwidth 2\n\n  GLOSSY  yes\nroom 1MB\nlogo yes\nwidth 3\n# end")));
    CHECK(SET(SLICE("width"), SLICE("9"), SLICE("title"), SLICE("a\nb")));
    const char *expected = "# wide\nwidth 9\n\n  GLOSSY  yes\nroom 1MB\nlogo yes\n# end\n\n"
                           "# Generated by CONFIG REWRITE\ntitle \"a\\nb\"\n";
    CHECK_TEXT(expected, rewritten());
    CHECK_TEXT(expected, rewritten());
}

TEST(a_rewrite_keeps_directives_in_order_and_under_their_comments)
{
    prepare();
    CHECK(load(SLICE("# a\r\nrule a 1\r\n# b\r\nrule b 1\r\n# c\r\nrule c 1\r\n")));
    rules.len = 0;
    buffer_append(&rules, SLICE("rule new 1\nrule a 2\nrule c 1\nrule b 1\n"));
    CHECK_TEXT("# a\r\nrule new 1\r\nrule a 2\r\n# b\r\nrule c 1\r\nrule b 1\r\n# c\r\n", rewritten());
}

TEST(a_rewrite_mends_a_file_that_was_spoilt_or_removed)
{
    prepare();
    CHECK(load(SLICE("width 2")));
    scratch_write("main.conf", SLICE("typo 1\n\"open\n"));
    CHECK_TEXT("# ??? typo 1\n# ??? \"open\n\n# Generated by CONFIG REWRITE\nwidth 2\n", rewritten());
    CHECK(unlink("main.conf") == 0);
    CHECK_TEXT("# Generated by CONFIG REWRITE\nwidth 2\n", rewritten());
}

TEST(a_rewrite_overrides_an_include_only_where_the_value_changed)
{
    prepare();
    scratch_write("other.conf", SLICE("width 5\nroom 5\ntags b"));
    CHECK(load(SLICE("width 4\ntags a\ninclude other.conf\n")));
    CHECK_TEXT("width 4\ntags a\ninclude other.conf\n", rewritten());
    CHECK(SET(SLICE("width"), SLICE("1"), SLICE("tags"), SLICE("c d")));
    CHECK_TEXT("include other.conf\n\n# Generated by CONFIG REWRITE\nwidth 1\ntags \"\"\ntags c d\n",
               rewritten());
    CHECK(SET(SLICE("width"), SLICE("5")));
    CHECK(strstr(rewritten(), "width 5"));
}

TEST(random_text_survives_a_rewrite)
{
    prepare();
    CHECK(load(SLICE("title x")));
    struct rng rng = unit_rng();
    for (int round = 0; round < 40; round++) {
        char text[24] = "";
        for (uint64_t left = rng_below(&rng, sizeof text); left; left--)
            text[left - 1] =
                rng_below(&rng, 2) ? "\"'\\# \r\n\t"[rng_below(&rng, 8)] : (char)(1 + rng_below(&rng, 255));
        CHECK(SET(SLICE("title"), slice_of(text)) && config_rewrite(&error));
        CHECK(SET(SLICE("title"), SLICE("other")) && config_load("main.conf", 0, NULL, &error));
        CHECK_TEXT(text, title);
    }
}

static bool collect_line(void *context, const struct option_input *line, struct error *problem)
{
    buffer_printf(context, "%zu:%s ", line->line, line->words[line->count - 1].data);
    return line->count > 1 || error_set(problem, "too short");
}

TEST(another_file_is_read_line_by_line)
{
    prepare();
    struct buffer seen = {0};
    CHECK(!config_read_file("state", collect_line, &seen, &error));
    CHECK_INT(ENOENT, errno);
    scratch_write("state", SLICE("# state\nepoch \"7\"\nshort\nnever read"));
    CHECK(!config_read_file("state", collect_line, &seen, &error));
    CHECK(errno != ENOENT);
    CHECK_TEXT("state, line 3: too short", error.text);
    CHECK_TEXT("2:7 3:short ", buffer_text(&seen));
    buffer_release(&seen);
}

/* Config files, with the server's real options. Whatever loads must survive a rollback and a rewrite. */
#include "support/fuzz.h"

#include "base/mem.h"
#include "config/registry.h"
#include "config/text.h"
#include "service/module.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static int home;

int LLVMFuzzerInitialize(int *argc, char ***argv) // NOLINT(readability-non-const-parameter)
{
    (void)argc;
    (void)argv;
    home = open(".", O_RDONLY);
    modules_setup(DAEMON_SERVER);
    return 0;
}

/* A failed CONFIG SET parses the formatted value again. Then the default comes back for the next input. */
static void check_and_reset(struct setting *setting)
{
    const char *name = setting->option->name;
    struct error error;
    char *before = setting_copy_value(setting);
    if (!setting_parse_text(setting, slice_of(before), false, &error))
        panic("%s refuses its own value '%s': %s", name, before, error.text);
    char *after = setting_copy_value(setting);
    if (strcmp(before, after) != 0)
        panic("%s reads '%s' back as '%s'", name, before, after);
    mem_free(before);
    mem_free(after);
    ASSERT(setting_parse_text(setting, slice_of(setting->initial_value), false, &error));
    setting->given = false;
}

static void check_rewrite_is_stable(struct slice text)
{
    struct buffer once = {0};
    struct buffer twice = {0};
    config_render_text(&once, text);
    config_render_text(&twice, buffer_slice(&once));
    ASSERT(slice_equal(buffer_slice(&once), buffer_slice(&twice)));
    buffer_release(&once);
    buffer_release(&twice);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* A new name lets `user` lines replace those of earlier inputs. */
    static unsigned inputs;
    char name[32];
    snprintf(name, sizeof name, "input %u", inputs++);

    struct error error;
    struct buffer text = {0};
    buffer_append(&text, (struct slice){(const char *)data, size});
    if (config_text_decode(&text, &error)) {
        config_load_text(name, buffer_slice(&text), &error);
        check_rewrite_is_stable(buffer_slice(&text));
    }
    buffer_release(&text);

    for (size_t i = 0; i < config_option_count(); i++)
        if (setting_at(i)->given && setting_at(i)->option->kind != OPTION_DIRECTIVE)
            check_and_reset(setting_at(i));
    ASSERT(fchdir(home) == 0);
    return 0;
}

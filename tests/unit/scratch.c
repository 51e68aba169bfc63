#include "unit/scratch.h"

#include "base/file.h"
#include "support/unit.h"

#include <dirent.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char folder[] = "/tmp/redoubt-unit-XXXXXX";

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *position)
{
    (void)status;
    (void)kind;
    (void)position;
    return remove(path);
}

static void remove_folder(void)
{
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

void scratch_enter(void)
{
    CHECK(mkdtemp(folder) && chdir(folder) == 0 && atexit(remove_folder) == 0);
}

void scratch_write(const char *path, struct slice content)
{
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(content.data, 1, content.len, file) == content.len && fclose(file) == 0);
}

const char *scratch_read(const char *path)
{
    static struct buffer content;
    content.len = 0;
    CHECK(file_read(path, SIZE_MAX, &content, &(struct error){0}));
    return buffer_text(&content);
}

size_t scratch_file_count(void)
{
    DIR *listing = opendir(folder);
    CHECK(listing);
    size_t count = 0;
    while (readdir(listing))
        count++;
    closedir(listing);
    return count - 2;
}

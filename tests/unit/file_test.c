#include "support/unit.h"

#include "base/file.h"
#include "unit/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ANY_OPERATION = FILE_WRITE | FILE_SYNC | FILE_RENAME, STEPS_OF_A_REPLACEMENT = 4 };

static struct error error;

TEST(reading_names_the_path_and_keeps_to_its_limit)
{
    scratch_enter();
    struct buffer content = {0};
    CHECK(!file_read("missing", 10, &content, &error));
    CHECK_INT(ENOENT, errno);
    CHECK(strstr(error.text, "cannot open missing: "));
    scratch_write("data", SLICE("a\0cd"));
    CHECK(file_read("data", 4, &content, &error));
    CHECK_SLICE(SLICE("a\0cd"), buffer_slice(&content));
    CHECK(!file_read("data", 3, &content, &error));
    CHECK(!file_read("/dev/zero", 100000, &content, &error));
    CHECK_INT(EFBIG, errno);
    buffer_release(&content);
}

TEST(replacing_keeps_links_and_permissions)
{
    scratch_enter();
    CHECK(file_replace("data", SLICE("old"), 0600, &error));
    CHECK(chmod("data", 0664) == 0 && symlink("data", "link") == 0);
    CHECK(file_replace("link", SLICE("new"), 0600, &error));
    CHECK_TEXT("new", scratch_read("data"));
    struct stat status;
    CHECK(lstat("link", &status) == 0 && S_ISLNK(status.st_mode));
    CHECK(stat("data", &status) == 0);
    CHECK_INT(0664, status.st_mode & 0777);
}

TEST(only_a_regular_file_is_replaced)
{
    scratch_enter();
    CHECK(mkfifo("pipe", 0600) == 0);
    CHECK(!file_replace("pipe", SLICE("new"), 0600, &error));
    CHECK(strstr(error.text, "not a regular file"));
}

TEST(a_failure_at_any_step_leaves_one_whole_file)
{
    scratch_enter();
    for (uint64_t nth = 1; nth <= STEPS_OF_A_REPLACEMENT + 1; nth++) {
        scratch_write("data", SLICE("old"));
        file_inject_fault((struct file_fault){ANY_OPERATION, nth, false, EIO});
        bool replaced = file_replace("data", SLICE("new"), 0600, &error);
        CHECK(replaced || errno == EIO);
        CHECK_INT(nth > STEPS_OF_A_REPLACEMENT, replaced);
        CHECK_INT(!replaced, file_faults_injected());
        CHECK_TEXT(nth < STEPS_OF_A_REPLACEMENT ? "old" : "new", scratch_read("data"));
        CHECK_INT(1, scratch_file_count());
    }
}

TEST(a_lasting_fault_tears_writes_until_it_is_lifted)
{
    scratch_enter();
    int fd = open("data", O_WRONLY | O_CREAT, 0600);
    file_inject_fault((struct file_fault){FILE_WRITE, 2, true, ENOSPC});
    CHECK(file_write(fd, "data", SLICE("aa"), &error));
    CHECK(!file_write(fd, "data", SLICE("bb"), &error));
    CHECK(file_sync(fd, "data", &error));
    CHECK(!file_write(fd, "data", SLICE("cc"), &error));
    file_inject_fault((struct file_fault){0});
    CHECK(file_write(fd, "data", SLICE("dd"), &error));
    CHECK_TEXT("aabcdd", scratch_read("data"));
}

TEST(a_child_shares_the_count_and_can_be_made_to_crash)
{
    scratch_enter();
    scratch_write("data", SLICE("old"));
    file_inject_fault((struct file_fault){FILE_RENAME, 1, false, 0});
    pid_t child = fork();
    if (child == 0)
        _exit(file_replace("data", SLICE("child"), 0600, &error));
    int status = 0;
    CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
    CHECK_TEXT("old", scratch_read("data"));
    CHECK_INT(1, file_faults_injected());
    CHECK(file_replace("data", SLICE("parent"), 0600, &error));
}

/* Runs a fuzz target on the files named on the command line, with any compiler and without libFuzzer. */
#include "support/fuzz.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer sets the signature.
__attribute__((weak)) int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    return 0;
}

static bool replay(const char *path)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 ? fopen(path, "rb") : NULL;
    if (!file)
        return false;
    /* Of the exact size, so that AddressSanitizer sees a read past the input. */
    size_t size = (size_t)status.st_size;
    uint8_t *input = malloc(size ? size : 1);
    bool complete = input && fread(input, 1, size, file) == size;
    fclose(file);
    if (complete)
        LLVMFuzzerTestOneInput(input, size);
    free(input);
    return complete;
}

int main(int argc, char **argv)
{
    LLVMFuzzerInitialize(&argc, &argv);
    for (int i = 1; i < argc; i++) {
        printf("replaying %s\n", argv[i]);
        fflush(stdout);
        if (!replay(argv[i])) {
            perror(argv[i]);
            return 1;
        }
    }
    return 0;
}

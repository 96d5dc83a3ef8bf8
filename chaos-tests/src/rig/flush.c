/* Preloaded into a node: each flush takes FLUSH_EXTRA_US longer, and fails while the file that
   FLUSH_FAILS_WHILE names exists. */
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static int flush(long call, int file) {
    const char *extra_us = getenv("FLUSH_EXTRA_US");
    const char *marker = getenv("FLUSH_FAILS_WHILE");
    if (extra_us) usleep((useconds_t)atoi(extra_us));
    if (marker && access(marker, F_OK) == 0) {
        errno = EIO;
        return -1;
    }
    return (int)syscall(call, file);
}

int fsync(int file) { return flush(SYS_fsync, file); }

int fdatasync(int file) { return flush(SYS_fdatasync, file); }

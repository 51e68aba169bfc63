#pragma once

/* Starts a detached thread with all signals blocked but those of a crash. Returns 0 or an errno value. */
int thread_start(void *(*run)(void *argument), void *argument);

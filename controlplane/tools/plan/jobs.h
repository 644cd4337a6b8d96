/* Independent pieces of work, spread over the CPUs. */
#pragma once

#include <stddef.h>

/* Calls `job` once for each index below `count`, and shows progress until all have returned. */
void jobs_run(const char *what, size_t count, void (*job)(void *context, size_t index),
              void *context);

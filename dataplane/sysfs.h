/* Reads facts about the machine. `root` is "/sys" but in tests. */
#pragma once

#include "common/util.h"

#include <stdbool.h>

#define SYSFS_ANY_NODE (-1)

bool sysfs_exists(const char *format, ...) PRINTF_LIKE(1);

/* The number in a file, with Y for 1, or `fallback`. */
long sysfs_number(long fallback, const char *format, ...) PRINTF_LIKE(2);

/* The last part of a symbolic link's target, or NULL. The caller frees it. */
char *sysfs_link_name(const char *format, ...) PRINTF_LIKE(1);

unsigned sysfs_free_hugepage_mb(const char *root, int node);

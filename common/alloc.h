/*
 * Heap allocation that aborts when memory runs out. Whatever grows with input has a stated limit
 * that is checked first, so running out means that the machine is too small, and no caller could
 * do better than stop. Release everything with free().
 */
#pragma once

#include <stdlib.h>

#include "common/util.h"

#define RETURNS_MEMORY __attribute__((returns_nonnull, warn_unused_result))

RETURNS_MEMORY void *xcalloc(size_t count, size_t size);
RETURNS_MEMORY void *xreallocarray(void *memory, size_t count, size_t size);
RETURNS_MEMORY void *xmemdup(const void *memory, size_t size);
RETURNS_MEMORY char *xstrdup(const char *text);
RETURNS_MEMORY char *xasprintf(const char *format, ...) PRINTF_LIKE(1);

static inline void free_pointee(void *pointer)
{
	free(*(void **)pointer);
}

/* Frees a local pointer when it goes out of scope: `AUTO_FREE char *path = xasprintf(...);` */
#define AUTO_FREE __attribute__((cleanup(free_pointee)))

/*
 * Zeroed address space that takes memory only where it is written. Tables reserve their largest
 * size at once, so they never move or grow under a reader, and an empty one costs nothing.
 */
#pragma once

#include <stddef.h>

#define REGION_ANY_NODE (-1)

enum region_pages {
	REGION_SMALL_PAGES,
	REGION_HUGE_PAGES, /* transparent ones, for tables that are read at random */
	REGION_GROWING,    /* filled from the start: small pages at first, then huge ones */
};

/* Returns NULL if the address space cannot be had. */
void *region_reserve(size_t size, enum region_pages pages, int numa_node);

/* Ignores NULL. */
void region_release(void *region, size_t size);

/* How much of it has been touched. */
size_t region_resident(const void *region, size_t size);

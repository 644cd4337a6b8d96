/* Pieces of results as text for people. Each returns a string to free(). */
#pragma once

#include <jansson.h>

#include "common/alloc.h"

/* A member that is a string, a number, yes or no, or a list of those; "-" for nothing. */
RETURNS_MEMORY char *words_for(const json_t *object, const char *key);

/* "r2 on to-r2", "10.0.0.1 on lan", or the bare interface of a connected route. */
RETURNS_MEMORY char *words_for_hop(const json_t *hop);

/* "r2 on to-r2 60.0%, r3 on to-r3 40.0%", for anything that has a "via". */
RETURNS_MEMORY char *words_for_hops(const json_t *route);

/* What a group of `show shares` leads to. */
RETURNS_MEMORY char *words_for_group(const json_t *group);

/* ", metric 10", or nothing for the default. */
char *words_for_metric(const json_t *route);
/* "blackhole", "prohibit" or "unreachable". This one is not to be freed. */
const char *words_for_discard(const json_t *route);
char *words_for_scalar(const json_t *value);

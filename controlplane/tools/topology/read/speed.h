/* Link speeds as network maps name them: 10 Gbps, 2x10GE, OC-192c, STM-4, DS-3, 1-2.5 Gb/s. */
#pragma once

#include <stdbool.h>

/* Both return bit/s, or 0 if there is no speed. A range counts as its lower end. */
double speed_parse(const char *text);
double speed_find(const char *label); /* the first one, among other words */

/* "MB/s" means bytes to some people and bits to others, so it is never taken for either. */
bool speed_names_bytes(const char *text);

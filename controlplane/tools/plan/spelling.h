/* How near a typed name comes to a known one. */
#pragma once

#include <limits.h>

#define SPELLING_ALIKE 1U /* they differ only in letter case, spaces or Unicode form */
#define SPELLING_FAR UINT_MAX

/* 0 for the same text, and more for each slip. Both must be valid UTF-8. */
unsigned spelling_distance(const char *typed, const char *known);

/*
 * Progress of long work, on stderr. Nothing shows during the first seconds; after that a terminal
 * gets one line that is rewritten, and a log gets a new line now and then.
 */
#pragma once

#include "common/util.h"

/* Cheap enough to call thousands of times a second. */
void progress_show(const char *format, ...) PRINTF_LIKE(1);
/* Wipes the line, before results are printed. */
void progress_clear(void);

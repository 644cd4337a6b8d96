/* The few things that the lab does with files and their names. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

/* Creates a folder and its parents, unless it exists. */
int folder_ensure(const char *path, struct error *err);
/* Writes a whole file; a reader sees the old one or the new. */
int file_replace(const char *path, const char *content, mode_t mode, struct error *err);
/* A router's name in at most `max` ASCII letters, digits, '_' and '-'; free() it. */
char *plain_name(const char *name, size_t max);

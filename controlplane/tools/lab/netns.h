/* Named network namespaces, as ip-netns(8) keeps them, and the commands and processes in them. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "common/error.h"
#include "common/vec.h"

struct pid_list VEC_OF(pid_t);

bool netns_exists(const char *name);

/* Runs a command to its end, without a shell. On failure the cause is what it said on stderr. */
int netns_run(const char *name, const char *const *argv, struct error *err);
/* Gives lines of commands to `ip` or `tc`. With no name, they run where the caller is. */
int netns_batch(const char *name, const char *tool, const char *lines, struct error *err);
/* Sets /proc/sys/KEY. A key that this kernel lacks needs no setting, and is no failure. */
int netns_sysctl(const char *name, const char *key, const char *value, struct error *err);

/* Starts a program that outlives the caller, with its output appended to a file. Returns its id. */
int netns_start(const char *name, const char *const *argv, const char *log_path, struct error *err);
/* Becomes the command; returns only on failure. */
int netns_exec(const char *name, const char *const *argv, struct error *err);

/* Appends the live processes inside: those of one program, or all if that is NULL. */
void netns_processes(const char *name, const char *program, struct pid_list *pids);

/* The files that braid-cp runs by. Reading them touches nothing else, so any thread may. */
#pragma once

#include "common/keyring.h"
#include "controlplane/daemon/rib/routes_file.h"

struct daemon_files {
	struct config config;
	struct keyring keys;
	struct routes_file routes;
};

/*
 * Interfaces are numbered after `previous`, or if that is NULL after the last run. On failure there
 * is nothing to free.
 */
int daemon_files_load(const char *config_path, const struct interface_list *previous,
                      struct daemon_files *files, struct error *err);
void daemon_files_free(struct daemon_files *files);
/* Logs what is valid but probably unwanted. */
void daemon_files_warn(const struct daemon_files *files);
/* Leaves the interfaces' numbers in the run-dir, for the next start of either daemon. */
void daemon_files_store_numbers(const struct daemon_files *files);

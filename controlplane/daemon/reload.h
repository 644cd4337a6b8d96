/*
 * The files that braid-cp runs by, and their reloading.
 *
 * A task reads and checks them all while the loop goes on. Only then is anything applied, so a
 * mistake in any of them, or a changed key that needs a restart, changes nothing.
 */
#pragma once

#include "common/keyring.h"
#include "controlplane/daemon/rib/routes_file.h"
#include "controlplane/daemon/task.h"

struct daemon;

struct daemon_files {
	struct config config;
	struct keyring keys;
	struct routes_file routes;
};

/* On failure there is nothing to free. */
int daemon_files_load(const char *config_path, struct daemon_files *files, struct error *err);
void daemon_files_free(struct daemon_files *files);
/* Logs what is valid but probably unwanted. */
void daemon_files_warn(const struct daemon_files *files);

struct reload {
	struct task task;
	uint64_t requested; /* counts requests; those that arrive together share a reload */
	uint64_t started;
	uint64_t finished;
	int result; /* of the latest to finish */
	struct error err;
};

int reload_open(struct daemon *daemon, struct error *err);
void reload_close(struct daemon *daemon);

/* Returns the number that reload.finished reaches once this request is answered. */
uint64_t reload_request(struct daemon *daemon);
void reload_run(struct daemon *daemon);

/* Fails, naming the key, if the two differ in one that only a restart can change (restart_keys.c).
 */
int config_check_reloadable(const struct config *old, const struct config *new, struct error *err);

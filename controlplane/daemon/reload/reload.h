/*
 * Reloading. A task reads and checks all the files while the loop goes on. Only then is anything
 * applied, so a mistake in any of them, or a changed key that needs a restart, changes nothing.
 */
#pragma once

#include "controlplane/daemon/reload/files.h"
#include "controlplane/daemon/task.h"

struct reload_handlers {
	/* Puts `files` in force and leaves the old ones there, or fails and changes nothing. */
	int (*apply)(void *context, struct daemon_files *files, struct error *err);
	void (*finished)(void *context);
};

struct reload {
	const struct daemon_files *running;
	const struct reload_handlers *handlers;
	void *context;

	struct task task;
	uint64_t requested; /* counts requests; those that arrive together share a reload */
	uint64_t started;
	uint64_t finished;
	int result; /* of the latest to finish */
	struct error err;
};

int reload_open(struct reload *reload, struct loop *loop, struct error *err);
void reload_close(struct reload *reload);

/* Returns the number that reload.finished reaches once this request is answered. */
uint64_t reload_request(struct reload *reload);
void reload_run(struct reload *reload);

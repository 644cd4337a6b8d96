/*
 * Reloading, one job at a time. A task reads all the files while the loop goes on, and the daemon's
 * parts are asked whether they can take them. Only then is anything applied, so a reload that
 * cannot be carried out changes nothing.
 *
 * A reload on trial keeps the files that it replaced, and goes back to them unless it is confirmed.
 */
#pragma once

#include <jansson.h>

#include "controlplane/daemon/reload/files.h"
#include "controlplane/daemon/reload/routes_copy.h"
#include "controlplane/daemon/task.h"

enum reload_kind {
	RELOAD_APPLY,
	RELOAD_CHECK,
	RELOAD_CONFIRM,
	RELOAD_ROLLBACK,
};

enum reload_stage {
	RELOAD_QUEUED,
	RELOAD_COPYING,
	RELOAD_READING,
	RELOAD_CHECKING,
	RELOAD_APPLYING,
	RELOAD_DONE,
};

struct reload_job {
	const struct reload *reload;
	enum reload_kind kind;
	uint64_t trial_us; /* 0 for a reload that is final at once */
	enum reload_stage stage;
	struct daemon_files files;
	struct routes_copy routes_before; /* for a check or a trial */

	int result;
	struct error err;
	bool new_layout;      /* it has given braid-dp other interfaces */
	json_t *changes;      /* as in changes.h */
	json_t *route_counts; /* of a check */
	json_t *warnings;
};

/* The first two return -EINPROGRESS to be called again on a later turn. */
struct reload_handlers {
	/* Whether the job's files could be applied. It may add warnings. */
	int (*check)(void *context, struct reload_job *job);
	/* Puts them in force and leaves the old ones in the job, or fails and changes nothing. */
	int (*apply)(void *context, struct reload_job *job);
	/* There is no way back now to any earlier files. */
	void (*settle)(void *context);
	void (*report)(void *context, const struct reload_job *job);
};

struct reload {
	const struct daemon_files *running;
	const struct rib *rib;
	const struct reload_handlers *handlers;
	void *context;

	struct task task;
	VEC(struct reload_job *) queue;
	struct daemon_files fallback;
	uint64_t rollback_at_us; /* 0 unless a reload is on trial */
	bool rolled_back;        /* so the files on disk are not those in force */
};

int reload_open(struct reload *reload, struct loop *loop, struct error *err);
void reload_close(struct reload *reload);

/* The caller may watch the job until it is done, and releases it. NULL if too many wait. */
struct reload_job *reload_request(struct reload *reload, enum reload_kind kind, uint64_t trial_us);
void reload_release(struct reload_job *job);

/* For whoever asked for the job. */
void reload_warn(struct reload_job *job, const char *format, ...) PRINTF_LIKE(2);

void reload_run(struct reload *reload, uint64_t now_us);
uint64_t reload_deadline(const struct reload *reload, uint64_t now_us);

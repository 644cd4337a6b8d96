/*
 * What the `route` and `link` commands have changed. Each edit is in the journal before its command
 * is answered, so a braid-cp that restarts beside the same braid-dp takes them all up again, before
 * it says anything to its neighbours. With another braid-dp it starts from its files.
 *
 * Only braid-dp's first answer tells which it is. Edits made before that are added to the earlier
 * run's journal, where they come last and so win.
 */
#pragma once

#include "controlplane/daemon/edits/edit.h"
#include "controlplane/daemon/edits/journal.h"
#include "controlplane/daemon/rib/rib.h"

#define EDITS_FILE_NAME "edits.journal" /* in the run-dir */

struct edits {
	struct rib *rib;
	struct interfaces *interfaces;
	VEC(struct edit) deleted; /* routes of the routes file, until the next reload */
	bool deletions_due;       /* they wait for that file to be in the RIB */

	struct journal journal;
	bool pending; /* it is an earlier run's, and edits_bind() may yet restore it */
	bool bound;
	uint64_t instance; /* of the braid-dp that they are bound to */
	size_t slot;       /* of the RIB, that the draft has reached */
	bool outdated;     /* it names an interface that is gone, whose number may be used again */
	uint64_t retry_at_us;
	bool warned;
};

void edits_init(struct edits *edits, const char *path, struct rib *rib,
                struct interfaces *interfaces);
void edits_free(struct edits *edits);

/* Opens an earlier run's journal, if there is one. Call it with the run-dir's lock held. */
void edits_resume(struct edits *edits);

/* Call it whenever braid-dp answers, before its links are known. The first call may restore. */
void edits_bind(struct edits *edits, uint64_t instance, uint64_t now_us);

/* Whether braid-dp has answered, and the journal lacks some because it could not be written. */
bool edits_are_unsaved(const struct edits *edits);

/* Makes an edit and records it. Only adding a route can fail, with -ENOSPC. */
int edits_make(struct edits *edits, const struct edit *edit, struct error *err);
void edits_set_link(struct edits *edits, const struct interface *interface,
                    enum link_setting setting, uint64_t value);

/* Gives an interface its reloaded configuration. Edits stay unless the same key has changed. */
void edits_reconfigure(struct edits *edits, struct interface *interface,
                       const struct interface_config *config);

/* Drops the edits of interfaces that are gone for good, and added routes' gateways on them. */
void edits_forget_absent(struct edits *edits);

/* Does a slice of work. `file_is_in` once the RIB has the whole routes file. */
void edits_run(struct edits *edits, bool file_is_in, uint64_t now_us);
uint64_t edits_deadline(const struct edits *edits);

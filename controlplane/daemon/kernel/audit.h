/*
 * For `check fib`: reads the kernel's tables afresh, on a socket of its own, and compares them with
 * the imported routes in the RIB and with those that should be exported.
 */
#pragma once

#include "controlplane/daemon/kernel/nexthops.h"
#include "controlplane/daemon/kernel/translate.h"

/* Takes a number of differences, and a sentence on them. */
typedef void audit_reporter(void *context, size_t count, const char *text);

struct audit {
	const struct rib *rib;
	const struct translator *translator;
	audit_reporter *report;
	void *context;

	struct mnl_socket *socket;
	struct nexthops nexthops;
	uint16_t asked; /* the type of the dump under way; 0 after the last */
	bool answered;
	int result;
	struct kernel_key last_imported;
	size_t imported;     /* of the RIB's, those that the kernel has */
	GHashTable *exports; /* the keys that the kernel has at our metric */
	size_t slot;
};

/* Call audit_close() whether or not it succeeds. */
int audit_open(struct audit *audit, const struct rib *rib, const struct translator *translator,
               struct error *err);
void audit_close(struct audit *audit);

/* Does a slice of work. Returns -EINPROGRESS until it has reported every difference. */
int audit_run(struct audit *audit, audit_reporter *report, void *context, struct error *err);

/* What audit_run() does with each route that it reads. */
void audit_compare(struct audit *audit, struct kernel_route *route);

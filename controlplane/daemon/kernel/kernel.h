/*
 * Route exchange with the Linux kernel, and so with BIRD, FRR or `ip route`.
 *
 * One netlink socket carries both the kernel's notifications and our dumps, which keeps them in
 * order. Notifications do not tell the whole story: they overflow, and links, addresses and
 * next-hop objects change routes in silence. After any of those everything is read again, marked
 * and swept.
 */
#pragma once

#include "controlplane/daemon/loop.h"
#include "controlplane/daemon/rib/rib.h"

struct audit;
struct kernel;

struct kernel_counters {
	uint64_t dumps;
	uint64_t overruns;
	uint64_t ignored; /* routes in the import table of a kind that Braid cannot forward by */
	uint64_t exports_failed;
};

int kernel_open(struct kernel **result, const struct config *config, struct interfaces *interfaces,
                struct rib *rib, struct loop *loop, struct error *err);
/* Exported routes stay, as braid-dp's do. */
void kernel_close(struct kernel *kernel);

/* False until there have been twins or tables. */
bool kernel_is_in_use(const struct kernel *kernel);

/* Opens what a configuration will need, so that kernel_reconfigure() cannot fail. */
int kernel_prepare(struct kernel *kernel, const struct config *config, struct error *err);
/* Applies the configuration, which a reload has put in the place of `old`. */
void kernel_reconfigure(struct kernel *kernel, const struct config *old);
/* Call when braid-dp has followed it. Until then a twin's name may be nobody's, or another's. */
void kernel_trust_names(struct kernel *kernel);

/* Each does a slice of work. Until `complete`, the routes of an earlier run are left alone. */
void kernel_import(struct kernel *kernel, uint64_t now_us);
void kernel_export(struct kernel *kernel, bool complete, uint64_t now_us);
uint64_t kernel_deadline(const struct kernel *kernel);

/* Whether the import table has yet to be read for the first time. */
bool kernel_is_importing(const struct kernel *kernel);

/* Appends the permanent neighbours that other programs have given the interface's twin. */
void kernel_append_neighbors(const struct kernel *kernel, uint16_t interface,
                             struct neighbor_list *list);

/* Whether there is nothing left to read or to write. Routes were steady if the count is the same.
 */
bool kernel_is_idle(const struct kernel *kernel);
uint64_t kernel_changes(const struct kernel *kernel);

const struct kernel_counters *kernel_counters(const struct kernel *kernel);
int kernel_open_audit(const struct kernel *kernel, struct audit *audit, struct error *err);
